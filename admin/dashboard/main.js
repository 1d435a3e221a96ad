import { setUpHeader } from "./header.js";
import { setUpMatrix } from "./matrix.js";
import { setUpReview } from "./review.js";
import { setUpSidebar } from "./sidebar.js";
import { refresh } from "./state.js";
import { setUpTry } from "./try.js";

setUpHeader();
setUpSidebar();
setUpMatrix();
setUpReview();
setUpTry();
addEventListener("hashchange", refresh);
void refresh();
