groups:
  # What the notifications service has found. `ntem status` says what is wrong, and what to do.
  - name: ntem-alarms
    rules:
      - alert: NtemSeriousAlarm
        expr: max by (kind) (ntem_alarms_open{severity="serious"}) > 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A serious alarm is open: {{ $labels.kind }}"}
      - alert: NtemWarning
        expr: max by (kind) (ntem_alarms_open{severity="warning"}) > 0
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "A warning is open: {{ $labels.kind }}"}

  # None of these needs the notifications service.
  - name: ntem-platform
    rules:
      - alert: NtemAlarmsUnwatched
        expr: absent(ntem_alarms_age_seconds < 60)
        for: 2m
        labels: {severity: page}
        annotations: {summary: "The notifications service is down or stuck, so no alarm is raised"}
      - alert: NtemProcessDown
        expr: up{job="ntem"} == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} does not answer"}
      - alert: NtemServiceMissing
        expr: (count(count by (ntem_service) (ntem_ready)) or vector(0)) < 10
        for: 2m
        labels: {severity: page}
        annotations: {summary: "Only {{ $value }} of the ten services are running"}
      - alert: NtemServiceNotReady
        expr: max by (ntem_service) (ntem_ready) == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.ntem_service }} is behind the log, or cannot use it"}
      - alert: NtemCalculationFailing
        expr: max by (ntem_service) (ntem_work_failing) > 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "A calculation of {{ $labels.ntem_service }} keeps failing"}
      - alert: NtemReleaseAtFault
        expr: max by (ntem_service) (ntem_work_mismatched) > 0
        labels: {severity: page}
        annotations: {summary: "{{ $labels.ntem_service }} does not reproduce a published result"}
      - alert: NtemClockInDoubt
        expr: max by (ntem_service) (ntem_clock_alarms) > 0
        labels: {severity: page}
        annotations: {summary: "{{ $labels.ntem_service }} doubts its clock"}
