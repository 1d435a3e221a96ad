import { setUpHeader } from "./header.js";
import { watchHealth } from "./health.js";
import { setUpMatrix } from "./matrix.js";
import { setUpReview } from "./review.js";
import { setUpRules } from "./rules.js";
import { setUpSidebar } from "./sidebar.js";
import { refresh } from "./state.js";
import { setUpTry } from "./try.js";

setUpHeader();
setUpSidebar();
setUpMatrix();
setUpRules();
setUpReview();
setUpTry();
addEventListener("hashchange", refresh);
void refresh();
void watchHealth();
