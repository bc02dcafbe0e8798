// Scheduling errors, and how far each claim has got.

import { all, get, list, path } from "../lib/api.js";
import { download } from "../lib/files.js";
import { money } from "../lib/format.js";
import { EVERY, loaded } from "../lib/live.js";
import { CONTROLLERS, OVERSEERS, hasRole } from "../lib/session.js";
import { when } from "../lib/time.js";
import { badge, button, card, table, tools } from "../lib/widgets.js";
import * as tasks from "../tasks/claims.js";
import { claimState, showClaim } from "./claim.js";

const CLAIMANTS = ["generator", "market_operator"];

const address = ({ claim }) => path`/v1/disputes/claims/${claim}`;

async function loadCases() {
  const claims = await list("/v1/disputes/claims");
  return Promise.all(claims.map((claim) => get(address(claim))));
}

export const errorsAndClaims = () =>
  loaded(
    EVERY.live,
    () => all({ errors: list("/v1/disputes/errors"), cases: loadCases() }),
    ({ errors, cases }) => [schedulingErrors(errors), errors.length > 0 && claims(cases)],
  );

function schedulingErrors(errors) {
  const actions = (each) =>
    tools(
      hasRole(CONTROLLERS) && button("Amend", () => tasks.declareError(each)),
      hasRole(CLAIMANTS) && button("Claim", () => tasks.lodgeClaim(each)),
    );
  const columns = [
    ["Error", (each) => each.error],
    ["From", (each) => when(each.start)],
    ["Until", (each) => when(each.end)],
    ["What went wrong", (each) => each.description, "prose"],
    hasRole(CONTROLLERS, CLAIMANTS) && ["", actions],
  ];
  const controls = hasRole(CONTROLLERS) && button("Declare an error", () => tasks.declareError());
  return card(
    { title: "Scheduling errors", wide: true, controls },
    table(columns, errors, "No error has been declared."),
  );
}

function claims(cases) {
  const name = (shown) => button(shown.claim.claim, () => showClaim(shown), { class: "link" });
  const state = (shown) => [
    claimState(shown),
    " ",
    shown.doubts.length > 0 && badge("To check", "warn"),
  ];
  const columns = [
    ["Claim", name],
    ["Error", ({ claim }) => claim.error],
    ["Claimant", ({ claim }) => claim.participant],
    ["State", state, "wrapped"],
    ["Loss", ({ assessment }) => money(assessment?.loss), "number"],
    ["Awarded", ({ determinations }) => money(determinations.at(-1)?.awarded), "number"],
    ["", actionsOn],
  ];
  return card({ title: "Claims", wide: true }, table(columns, cases, "None has been lodged."));
}

function actionsOn(shown) {
  const { claim, error, assessment, determinations } = shown;
  const standing = determinations.at(-1);
  const isDismissed = standing && !Number(standing.awarded);
  return tools(
    hasRole(CLAIMANTS) && !standing && button("Amend", () => tasks.lodgeClaim(error, claim)),
    assessment && [
      button("Report", () => download(`${claim.claim}.html`, `${address(claim)}/report`)),
      hasRole(OVERSEERS) && button("Assess by what-if", () => tasks.assessByWhatIf(shown)),
      hasRole("regulator") && [
        !isDismissed && button("Dismiss", () => tasks.dismissClaim(shown)),
        button("Determine", () => tasks.determineClaim(shown)),
      ],
    ],
  );
}
