// The pupil's stand.

import { Link } from "../common/link.js";
import { offerListening } from "../common/listen.js";
import { watchConnection } from "../common/notices.js";
import { Playback } from "../common/playback.js";
import { showTitle } from "../common/title.js";
import { runMusic } from "./music.js";
import { runOwnReports } from "./own-reports.js";
import { runPractising } from "./practising.js";
import { runSeating } from "./seating.js";
import { runTuner } from "./tuner.js";

const link = new Link();
const playback = new Playback(link);

watchConnection(link);
showTitle(link);
offerListening(link);
runSeating(link, playback);
runTuner(link);
runPractising(link, playback, runMusic(link, playback));
runOwnReports(link, playback);
link.open();
