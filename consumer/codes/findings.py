"""What a check says when it fails, and when it passes again: `code` and `message` in `keiho.health`."""

from consumer.codes.code import Code
from consumer.i18n import phrase, plural


class Fault(Code):
    # JMA's feeds
    JMA_UNREACHABLE = phrase(
        "JMA has been unreachable for {span} ({feeds}: {cause}). "
        "Warnings may be issued that keiho does not see."
    )
    JMA_ONLY_PUSHED = phrase(
        "JMA has been unreachable for {span} ({feeds}: {cause}). "
        "Alerts still flow through DMDATA.JP ({pushed}). What it does not bring is missed."
    )
    FEED_MISSING = phrase("JMA answers, but not for every feed ({feeds}: {cause}): telegrams may be missed.")
    FEED_UNDATED = phrase("regular.xml no longer says when it was updated, so it may be stale.")
    FEED_STALE = phrase("JMA answers, but regular.xml has not been updated for {span}: it is stale.")
    FEED_CACHED = phrase("A cache keeps serving an old copy ({feeds}): new telegrams are not seen.")
    FEED_GAP = phrase(
        "JMA's long feed ends before its short one begins ({feeds}). "
        "Telegrams issued between the two are missing until JMA rebuilds it."
    )
    DATE_AHEAD = phrase(
        "The Date in JMA's answers is {span} ahead of keiho's time, and nothing bears it out. "
        "Check this machine's clock and any proxy. Alerts still flow, but may expire late."
    )
    DATE_BEHIND = phrase(
        "The Date in JMA's answers is {span} behind keiho's time, and nothing bears it out. "
        "Check this machine's clock and any proxy. Alerts still flow, but may expire late."
    )
    NO_SUMMARY = phrase("No national summary (VPWS50) for {span}: a missed warning would not be repaired.")
    DOWNLOADS_PAUSED = phrase(
        "Over {gigabytes} GB were downloaded from JMA today. Summaries and forecasts are "
        "paused until midnight JST, so that JMA does not block this address."
    )
    NEW_TYPE = phrase(
        "JMA sends a type of telegram that keiho does not know: {type} ({title}). "
        "It is not read. A newer keiho may read it."
    )

    # One telegram
    TELEGRAM_MISSING = phrase("{name} cannot be downloaded: {cause}")
    TELEGRAM_MISLISTED = phrase("{name} gives another telegram than is listed")
    TELEGRAM_SET_ASIDE = phrase("{name} was set aside: {cause}")
    TELEGRAM_GIVEN_UP = phrase("{name} was given up: {cause}")
    TELEGRAM_PARTLY_READ = phrase("{name}: {detail}", context="a part of a telegram is malformed")

    # DMDATA.JP
    DMDATA_FAILS = phrase("{cause}. Alerts now come at the feed's pace, one to three minutes after issue.")
    DMDATA_LACKS = phrase(
        "{cause}. Those alerts now come at the feed's pace, one to three minutes after issue."
    )
    DMDATA_FAILS_TOO = phrase("{cause}. Alerts may be missed, since JMA's feed cannot be read either.")
    DMDATA_LACKS_TOO = phrase("{cause}. Those alerts may be missed, since JMA's feed cannot be read either.")

    # Routes
    ROUTE_FAILING = phrase("Route {route} keeps failing: {cause}. Its events wait and are tried again.")
    ROUTE_FALLBACK = phrase("Route {route} is failing: {cause}. Its warnings go to route {fallback} too.")
    ROUTE_SLOW = phrase("Route {route} is too slow: its oldest event has waited for {seconds} s.")
    ROUTE_DAMAGED = phrase("Route {route} may have lost events: {cause}. A snapshot follows.")
    ROUTE_REFUSES = phrase(
        "Route {route} refuses {event} ({cause}), but accepts later events. "
        "That one has stepped aside and is still tried."
    )
    ROUTE_GAVE_UP = plural(
        "Route {route}: an event is now a dead letter ({cause}). See `keiho deliveries`.",
        "Route {route}: {count} events are dead letters ({cause}). See `keiho deliveries`.",
    )
    ROUTE_LOST_ALERTS = plural(
        "Route {route}: an event is now a dead letter ({cause}). See `keiho deliveries`. "
        "Not delivered: {alerts}.",
        "Route {route}: {count} events are dead letters ({cause}). See `keiho deliveries`. "
        "Not delivered: {alerts}.",
    )
    ROUTE_TROUBLE = phrase("Route {route}: {cause}.")
    MANY_ROUTES_FAIL = phrase("More than {count} routes are failing. See `keiho status`.")
    STATE_NOT_SHOWN = phrase("What is in force cannot be shown for: {routes}.")
    ANSWERS_UNREADABLE = phrase("Answers cannot be read for: {routes}.")
    DEAD_LETTERS_DROPPED = phrase(
        "There are too many dead letters: the oldest {count} were dropped for good."
    )

    UNANSWERED = phrase("Every step was tried, and nobody answered the alert of: {routes}.")

    # keiho itself
    STORE_DOWN = phrase("The store is down ({cause}). No alerts can be sent until it is back.")
    STORE_ROLLED_BACK = phrase(
        "The store has lost its latest writes. keiho is reading JMA's feeds again: "
        "some events may be repeated, and a snapshot will follow."
    )
    INTERNAL = phrase("A fault in keiho itself ({what}): alerts may be missed. The log has details.")
    HISTORY_FAILS = phrase("The history cannot be written: {causes}.")
    RELOAD_FAILED = phrase("A reload failed, so the old routes go on: {causes}.")
    SITES_UNREADABLE = phrase("The old sites stay, because {cause}.")
    SITES_NOT_SERVED = phrase("Some sites are not served as written: {rows}. `keiho check` lists them.")
    OLD_SITES_NOT_SERVED = phrase(
        "The old sites stay, because {cause}. "
        "Some sites are not served as written: {rows}. `keiho check` lists them."
    )
    REPLICAS_DIFFER = phrase(
        "The replicas have different routes ({routes}). Where they disagree, those of the replica "
        "that polls JMA hold. Give all of them the same configuration."
    )


class Recovery(Code):
    JMA_OK = phrase("JMA's feeds can be read again.")
    FEEDS_OK = phrase("Every feed can be read again.")
    FEED_UPDATED = phrase("JMA's feed is being updated again.")
    FEEDS_FRESH = phrase("The feeds are fresh again.")
    GAP_CLOSED = phrase("The missing telegrams have been read.")
    CLOCK_OK = phrase("JMA's time and keiho's agree again.")
    SUMMARY_OK = phrase("National summaries are arriving again.")
    DOWNLOADS_OK = phrase("Downloads are within the day's quota again.")
    TELEGRAMS_OK = phrase("No further fault in {type} telegrams.")
    TYPE_KNOWN = phrase("keiho now knows the type {type}.")
    TYPE_IGNORED = phrase("keiho still does not read {type}, and will not mention it again.")
    DMDATA_OK = phrase("DMDATA.JP pushes telegrams again.")
    DMDATA_GONE = phrase("DMDATA.JP is no longer configured.")
    ROUTE_OK = phrase("Route {route} works again.")
    TROUBLE_OVER = phrase("Route {route}: all is well again.")
    ROUTE_GONE = phrase("{cause}")
    """The check ends because its route was removed or renamed, not because it works."""
    FEWER_ROUTES_FAIL = phrase("Fewer than {count} routes are failing. See `keiho status`.")
    STATE_SHOWN = phrase("What is in force is shown again.")
    NONE_UNANSWERED = phrase("The alert that nobody had answered has been answered, or is over.")
    ANSWERS_READABLE = phrase("Answers can be read again, or none is awaited any more.")
    DEAD_LETTERS_KEPT = phrase("No more dead letters have been dropped.")
    STORE_OK = phrase("The store works again.")
    STATE_REBUILT = phrase("The state has been rebuilt from JMA's feeds.")
    INTERNAL_OK = phrase("No further fault in keiho itself.")
    HISTORY_OK = phrase("The history is being written again.")
    RELOADED = phrase("The configuration has been read again.")
    SITES_OK = phrase("Every site is served again.")
    REPLICAS_AGREE = phrase("All replicas have the same routes again.")
    TEST = phrase("This is a test from keiho. Nothing was issued.")
