/** Starts the page: its theme, its health light and its views. */

import { startRouter } from "./router.js";
import { watchHealth } from "./service/health.js";
import { startTheme } from "./theme.js";
import { dayView } from "./views/day/day.js";
import { historyView } from "./views/history/history.js";
import { daysView, historiesView } from "./views/listings.js";
import { pricerView } from "./views/pricer/pricer.js";
import { startView } from "./views/start/start.js";

startTheme();
watchHealth();
startRouter({
  "": startView,
  days: (route) => (route.id ? dayView(route) : daysView(route)),
  histories: (route) => (route.id ? historyView(route) : historiesView(route)),
  pricer: pricerView,
});
