// The page's own words, as [Japanese, English]. Names of kinds and places come from the daemon.

const WORDS = {
  otherLanguage: ["English", "日本語"],
  live: ["接続中", "Connected"],
  offline: ["未接続", "Not connected"],
  drill: ["訓練：架空のデータです。実際の警報ではありません", "DRILL: invented data, not real warnings"],
  drillTag: ["【訓練】", "[DRILL] "],

  lost: ["keiho に接続できません", "No connection to keiho"],
  broken: ["keiho が状況を返せません", "keiho cannot answer"],
  storeDown: ["keiho のストアが停止しています", "keiho's store is down"],
  starting: ["起動中：発表状況はまだ分かりません", "Starting: keiho does not know yet what is in force"],
  stale: ["情報が古いか、欠けているおそれがあります", "This may be out of date or incomplete"],
  shownAsOf: ["表示は {0} 時点のものです。", "What is shown is as of {0}."],
  noAlerts: ["復旧するまで通知は送られません。", "No alerts are sent until it is back."],
  askJma: ["気象庁のページで確認する", "Check JMA's own site"],

  inForce: ["発表中", "In force"],
  inForceOwn: ["発表中（登録地域）", "In force in your areas"],
  lastKnown: ["最後に確認できた状況", "Last known"],
  calm: ["警報・注意報なし", "No warnings or advisories"],
  calmOnLand: ["陸上に警報・注意報なし", "No warnings or advisories on land"],
  unknown: ["不明", "Cannot tell"],
  maybeMore: ["最新でないか、ほかにもあるおそれ", "May be out of date or incomplete"],
  doubtAt: ["確認できません：{0}", "Cannot tell: {0}"],
  outsideOwn: ["登録地域の外", "Outside your areas"],
  unknownHere: ["現在の状況は確認できません", "keiho cannot tell what is in force now"],
  elsewhere: ["全国：{0}", "Japan: {0}"],
  expectedAt: ["警報級の予測あり：{0}", "Warnings are forecast: {0}"],
  andMore: ["ほか{0}件", "and {0} more"],
  forecast: ["予測", "Forecast"],
  forecastMark: ["予", "F"],

  keiho: ["keiho の状態", "keiho"],
  well: ["正常", "Healthy"],
  unwell: ["異常あり", "Not healthy"],
  incomplete: ["情報が不完全", "Data incomplete"],
  catchingUp: ["準備中", "Catching up"],
  checked: ["気象庁の確認：{0}", "JMA read: {0}"],
  failingChecks: ["失敗中のチェック {0}件", "Failing checks: {0}"],
  delivery: ["通知", "Alerts"],
  nothingWaits: ["送信待ちなし", "None waiting"],
  partlySent: ["一部に届いていません", "Some are not delivered"],
  held: ["{0}件 保留時間で待機中", "{0} held for quiet hours"],
  sending: ["{0}件 送信待ち", "{0} waiting"],
  routesFailing: ["{0}ルートで失敗中", "Routes failing: {0}"],
  undelivered: ["{0}件 届かず", "{0} not delivered"],
  noRoutes: ["ルートなし", "No routes"],
  lastSent: ["最終送信：{0}", "Last sent: {0}"],

  own: ["登録地域", "Your areas"],
  findSite: ["拠点名・都道府県・市区町村・ルートで絞り込む", "Filter by site, prefecture, place or route"],
  toMap: ["全国の地図へ", "Skip to the map"],
  "state:": ["すべて", "All"],
  "state:grave": ["レベル４相当以上", "Level 4 and above"],
  "state:emergency": ["特別警報相当", "Emergency"],
  "state:urgent": ["危険警報相当", "Urgent"],
  "state:warning": ["警報相当", "Warning"],
  "state:advisory": ["注意報相当", "Advisory"],
  "state:forecast": ["警報級の予測", "Warning forecast"],
  "state:doubt": ["不明", "Cannot tell"],
  "state:calm": ["警報・注意報なし", "No warnings or advisories"],
  siteCount: ["{0}か所", "{0}"],
  showRest: ["残り{0}か所を表示", "Show {0} more"],
  noSuchSite: ["条件に合う拠点はありません", "No site matches"],
  noSiteKnown: ["該当する拠点は確認できていません", "No site is known to match"],
  outlook: ["今後24時間の予測", "Forecast, next 24 h"],
  noOutlook: ["今後24時間に警報級の予測は届いていません", "No warning-class outlook received for the next 24 h"],
  hour: ["{0}時", "{0}h"],
  now: ["今", "now"],

  japan: ["全国", "Japan"],
  japanHelp: ["都道府県を選ぶと詳細を表示します", "Choose a prefecture for details"],
  nationwide: ["全国で発表中", "In force across Japan"],
  back: ["全国に戻る", "Back to Japan"],
  loading: ["読み込み中…", "Loading…"],
  nothingHere: ["発表中の情報はありません", "Nothing is in force"],
  coasts: ["沿岸", "Coasts"],
  rivers: ["河川", "Rivers"],
  municipalities: ["市区町村", "Municipalities"],
  others: ["その他の情報", "Other information"],
  quakes: ["地震（過去24時間）", "Earthquakes, last 24 hours"],
  forecasts: ["予測・危険度（発表中の警報ではありません）", "Forecasts and risk (not warnings in force)"],
  emergency: ["特別警報・レベル５", "Emergency, level 5"],
  urgent: ["危険警報・レベル４", "Urgent, level 4"],
  warning: ["警報・レベル３", "Warning, level 3"],
  advisory: ["注意報・レベル２", "Advisory, level 2"],
  mark5: ["特別", "Emg"],
  mark4: ["危険", "Urg"],
  mark3: ["警報", "Wrn"],
  mark2: ["注意", "Adv"],
  coming: ["さらに悪化の予測", "Worse is forecast"],
  tsunami: ["津波", "Tsunami"],
  volcano: ["噴火警報", "Volcano warning"],

  recent: ["最近の変化", "Recent changes"],
  onlyOwn: ["登録地域のみ", "Only your areas"],
  noChanges: ["keiho が監視を始めてからの変化はありません", "No changes since keiho began to watch"],
  noNotableChanges: ["keiho が監視を始めてから、警報・注意報の変化はありません", "No warning or advisory has changed since keiho began to watch"],
  changesUnknown: ["ここにない変化があるかもしれません", "There may be changes that are not shown here"],
  olderHidden: ["{0} までの変化は表示していません", "Older changes, up to {0}, are not shown"],

  health: ["稼働状況", "Health"],
  feed: ["気象庁のフィード", "JMA's feed"],
  lastRead: ["最終確認", "Last read"],
  route: ["ルート", "Route"],
  queued: ["送信待ち", "Waiting"],
  quiet: ["保留時間で待機", "Held for quiet hours"],
  lastSuccess: ["最終成功", "Last sent"],
  deadLetters: ["届かず", "Dead letters"],
  moreRoutes: ["残り{0}ルートを表示", "Show {0} more routes"],
  fewerRoutes: ["表示を減らす", "Show fewer routes"],
  source: ["入手経路", "Source"],
  sourceState: ["状態", "State"],
  sourceUp: ["受信中", "Up"],
  sourceDown: ["停止中", "Down"],
  delay: ["発表から通知まで（直近）", "Issue to delivery (latest)"],
  delaySeconds: ["{0}秒", "{0} s"],
  "source:feed": ["気象庁のフィード", "JMA's feeds"],
  "source:dmdata": ["DMDATA.JP", "DMDATA.JP"],
  "feed:regular": ["定時", "Regular"],
  "feed:extra": ["随時", "Extra"],
  "feed:eqvol": ["地震・火山", "Quakes, volcanoes"],
  "feed:other": ["その他", "Other"],
  never: ["なし", "never"],
  seconds: ["{0}秒前", "{0} s ago"],
  minutes: ["{0}分前", "{0} min ago"],
  hours: ["{0}時間前", "{0} h ago"],
  days: ["{0}日前", "{0} days ago"],

  tokenTitle: ["トークンが必要です", "A token is needed"],
  tokenHelp: ["設定の http.token を入力してください。このタブの中にだけ保存されます。", "Enter http.token from the configuration. It is kept only in this tab."],
  tokenOpen: ["開く", "Open"],
  tokenRefused: ["トークンが違います。", "That token is not right."],
  credit: ["出典：気象庁", "Source: Japan Meteorological Agency (出典：気象庁)"],
  disclaimer: [
    "keiho が加工して表示しています。公式の情報ではありません。避難は自治体の情報に従ってください。",
    "Processed by keiho, which is not an official channel. Evacuation orders come from the municipality.",
  ],
};

export const language = () => document.documentElement.lang;

export const canSay = (key) => Object.hasOwn(WORDS, key);

export function say(key, value = "") {
  return WORDS[key][language() === "en" ? 1 : 0].replace("{0}", () => value);
}

export function ago(time, now) {
  if (!time) return say("never");
  const seconds = Math.max(0, (now - new Date(time)) / 1000);
  if (seconds < 60) return say("seconds", Math.floor(seconds));
  if (seconds < 2 * 3600) return say("minutes", Math.floor(seconds / 60));
  if (seconds < 48 * 3600) return say("hours", Math.floor(seconds / 3600));
  return say("days", Math.floor(seconds / 86400));
}

// Japan has no summer time, so its clock is UTC's moved by nine hours.
const inJapan = (time) => new Date(+new Date(time) + 9 * 3600 * 1000);

export const hourOf = (time) => inJapan(time).getUTCHours();

export const timeOf = (time) => inJapan(time).toISOString().slice(11, 16);

export function dayOf(time) {
  const locale = language() === "en" ? "en-GB" : "ja-JP";
  return inJapan(time).toLocaleDateString(locale, { timeZone: "UTC", month: "short", day: "numeric" });
}

export const momentOf = (time) => `${dayOf(time)} ${timeOf(time)} JST`;
