# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
tests:
  - name: a market that is well fires nothing
    interval: 1m
    input_series:
      - {series: 'up{job="ntem", instance="all"}', values: 1x60}
      - {series: ntem_alarms_age_seconds, values: 4x60}
      - {series: 'ntem_alarms_open{kind="guard", severity="serious"}', values: 0x60}
      - {series: 'ntem_alarms_open{kind="held_final", severity="warning"}', values: 0x60}
      - {series: 'ntem_work_failing{ntem_service="pricing"}', values: 0x60}
      - {series: 'ntem_work_mismatched{ntem_service="pricing"}', values: 0x60}
      - {series: 'ntem_clock_alarms{ntem_service="pricing"}', values: 0x60}
      - &standing {series: 'ntem_ready{ntem_service="standing-data"}', values: 1x60}
      - &offers {series: 'ntem_ready{ntem_service="offer-intake"}', values: 1x60}
      - &dispatch {series: 'ntem_ready{ntem_service="dispatch-engine"}', values: 1x60}
      - &metering {series: 'ntem_ready{ntem_service="metering"}', values: 1x60}
      - &pricing {series: 'ntem_ready{ntem_service="pricing"}', values: 1x60}
      - &capacity {series: 'ntem_ready{ntem_service="capacity"}', values: 1x60}
      - &disputes {series: 'ntem_ready{ntem_service="disputes"}', values: 1x60}
      - &settlement {series: 'ntem_ready{ntem_service="settlement"}', values: 1x60}
      - &publication {series: 'ntem_ready{ntem_service="publication"}', values: 1x60}
      - {series: 'ntem_ready{ntem_service="notifications"}', values: 1x60}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 45m, exp_samples: []}

  - name: notifications dies after five minutes
    interval: 1m
    input_series:
      - {series: 'up{job="ntem", instance="notifications:8000"}', values: 1x4 0x20}
      - {series: ntem_alarms_age_seconds, values: 4x4 stale}
      - {series: 'ntem_ready{ntem_service="notifications"}', values: 1x4 stale}
      - *standing
      - *offers
      - *dispatch
      - *metering
      - *pricing
      - *capacity
      - *disputes
      - *settlement
      - *publication
    alert_rule_test:
      - {eval_time: 6m, alertname: NtemAlarmsUnwatched, exp_alerts: []}
      - eval_time: 8m
        alertname: NtemAlarmsUnwatched
        exp_alerts: &unwatched
          - exp_labels: {severity: page}
            exp_annotations: {summary: "The notifications service is down or stuck, so no alarm is raised"}
      - eval_time: 8m
        alertname: NtemProcessDown
        exp_alerts:
          - exp_labels: {severity: page, job: ntem, instance: "notifications:8000"}
            exp_annotations: {summary: "notifications:8000 does not answer"}
      - eval_time: 8m
        alertname: NtemServiceMissing
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "Only 9 of the ten services are running"}

  - name: notifications answers, but has stopped looking
    interval: 1m
    input_series:
      - {series: ntem_alarms_age_seconds, values: 4+60x10}
    alert_rule_test:
      - {eval_time: 5m, alertname: NtemAlarmsUnwatched, exp_alerts: *unwatched}

  - name: nothing is scraped at all
    interval: 1m
    alert_rule_test:
      - {eval_time: 5m, alertname: NtemAlarmsUnwatched, exp_alerts: *unwatched}
      - eval_time: 5m
        alertname: NtemServiceMissing
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "Only 0 of the ten services are running"}

  - name: an alarm fires once for two copies, and ends with its cause
    interval: 1m
    input_series:
      - {series: 'ntem_alarms_open{kind="no_forecast", severity="serious", instance="a"}', values: 1x9 0x60}
      - {series: 'ntem_alarms_open{kind="no_forecast", severity="serious", instance="b"}', values: 1x9 0x60}
      - {series: 'ntem_alarms_open{kind="held_final", severity="warning"}', values: 1x60}
    alert_rule_test:
      - eval_time: 2m
        alertname: NtemSeriousAlarm
        exp_alerts:
          - exp_labels: {severity: page, kind: no_forecast}
            exp_annotations: {summary: "A serious alarm is open: no_forecast"}
      - {eval_time: 11m, alertname: NtemSeriousAlarm, exp_alerts: []}
      - {eval_time: 20m, alertname: NtemWarning, exp_alerts: []}
      - eval_time: 31m
        alertname: NtemWarning
        exp_alerts:
          - exp_labels: {severity: ticket, kind: held_final}
            exp_annotations: {summary: "A warning is open: held_final"}

  - name: each service speaks for itself
    interval: 1m
    input_series:
      - {series: 'ntem_ready{ntem_service="metering"}', values: 0x10}
      - {series: 'ntem_work_failing{ntem_service="pricing"}', values: 2x10}
      - {series: 'ntem_work_mismatched{ntem_service="settlement"}', values: 1x10}
      - {series: 'ntem_clock_alarms{ntem_service="capacity"}', values: 1x10}
    alert_rule_test:
      - eval_time: 3m
        alertname: NtemServiceNotReady
        exp_alerts:
          - exp_labels: {severity: page, ntem_service: metering}
            exp_annotations: {summary: "metering is behind the log, or cannot use it"}
      - eval_time: 3m
        alertname: NtemCalculationFailing
        exp_alerts:
          - exp_labels: {severity: page, ntem_service: pricing}
            exp_annotations: {summary: "A calculation of pricing keeps failing"}
      - eval_time: 1m
        alertname: NtemReleaseAtFault
        exp_alerts:
          - exp_labels: {severity: page, ntem_service: settlement}
            exp_annotations: {summary: "settlement does not reproduce a published result"}
      - eval_time: 1m
        alertname: NtemClockInDoubt
        exp_alerts:
          - exp_labels: {severity: page, ntem_service: capacity}
            exp_annotations: {summary: "capacity doubts its clock"}
