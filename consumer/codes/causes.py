"""Why something failed. These fill the holes of faults, and of each other."""

from consumer.codes.code import Code
from consumer.i18n import phrase


class Cause(Code):
    # Any connection
    CANNOT_CONNECT = phrase("cannot connect: {cause}")
    HOST_NOT_FOUND = phrase("the host name was not found")
    HOST_UNREACHABLE = phrase("the host is unreachable")
    BAD_CERTIFICATE = phrase("the TLS certificate is not trusted, has expired or is for another name")
    TLS_FAILED = phrase("the TLS handshake failed")
    PROXY_ANSWERED = phrase("the proxy answered HTTP {status}")
    PROXY_UNREACHABLE = phrase("the proxy: {cause}")
    NO_ANSWER = phrase("no answer within {seconds:g} s")
    HUNG_UP = phrase("the connection ended without an answer")
    REQUEST_FAILED = phrase("the request failed ({error})")
    HTTP_STATUS = phrase("HTTP {status}")
    HTTP_ANSWER = phrase("HTTP {status}: {answer}")
    BUG = phrase("a fault in keiho ({error})")
    NAMED = phrase("{name} ({cause})")
    SECONDS = phrase("{count} seconds")
    MINUTES = phrase("{count} minutes")
    HOURS = phrase("{count} hours")
    DAYS = phrase("{count} days")

    # A route that has left the configuration
    RENAMED = phrase("Route {route} is now called {name}. What it has not delivered still waits.")
    NOT_CONFIGURED = phrase("Route {route} is no longer configured.")
    EVENTS_LEFT = phrase(
        "Route {route} is no longer configured, and never got {count} of its events. See `keiho deliveries`."
    )
    ALERTS_LEFT = phrase(
        "Route {route} is no longer configured, and never got {count} of its events: {alerts}. "
        "See `keiho deliveries`."
    )

    # A route's queue
    TOO_SLOW = phrase("the receiver is too slow")
    QUEUE_DAMAGED = phrase("its queue in the store was deleted or damaged")
    QUEUE_FULL = phrase("more than {count} events were waiting")
    EVENT_UNREADABLE = phrase("the stored event cannot be read")
    REFUSED = phrase("refused")
    SET_ASIDE = phrase("an event that was refused has stepped aside")
    SUPERSEDED = phrase("refused, and superseded by later events")
    TOO_MANY_REFUSED = phrase("more than {count} events were refused")
    TOO_LONG = phrase("{cause}, for too long")
    INTERRUPTED = phrase("interrupted")
    SKIPPED = phrase("skipped by hand")
    REMOVED = phrase("the route was removed")
    CHANGE = phrase("the event {id} of {title}")
    HEALTH_EVENT = phrase("the health event {id}")
    REQUEST_EVENT = phrase("the event {id} of the request {request}")
    SNAPSHOT = phrase("the snapshot {id}")

    # JMA's feeds
    OLD_COPY = phrase("{feed}, {span} old")
    TIMED_OUT = phrase("timed out")
    TRANSFER_FAILED = phrase("the transfer failed: {error}")
    TRANSFER_CUT = phrase("the transfer was cut short")
    FEED_CUT = phrase("the feed was cut short")
    OLD_OR_CUT = phrase("an old or cut copy")
    QUOTA_USED = phrase("today's download quota is used up")
    FOREIGN_HOST = phrase("it is not on the feed's own host")
    FOREIGN_REDIRECT = phrase("redirected to another host, which keiho does not follow")
    REDIRECT_LOOP = phrase("too many redirects")
    BAD_ENCODING = phrase("compressed with {encoding!r}, which keiho did not ask for")
    TOO_LARGE = phrase("larger than {megabytes} MB")
    UNREADABLE = phrase("unreadable: {cause}")
    MALFORMED = phrase("{detail}", context="a telegram or feed is malformed")
    """`detail` is for programmers and only in English, so a translation may leave it out."""
    NO_TELEGRAM = phrase("the answer is no telegram: {detail}")
    OTHER_TELEGRAM = phrase("the answer is another telegram than is listed")
    IN_THE_FUTURE = phrase("it is dated {time} UTC, in the future")
    AWAY_A_WEEK = phrase("still not to be had after a week: {cause}")

    # DMDATA.JP
    DMDATA_REFUSES = phrase("DMDATA.JP cannot be used ({cause})")
    SOCKET_DOWN = phrase("DMDATA.JP's socket has been down for {span} ({cause})")
    NO_ANSWER_YET = phrase("no answer yet")
    NO_CONTRACT_FOR = phrase("DMDATA.JP has no contract for {names}")
    NOT_PUSHED = phrase("JMA's feed keeps bringing telegrams that DMDATA.JP did not push")
    BAD_REQUEST = phrase("the request is refused")
    BAD_KEY = phrase("the API key is refused")
    NO_CONTRACT = phrase("there is no contract")
    KEY_NOT_ALLOWED = phrase("the API key lacks a scope, or may not be used from this address")
    CONNECTIONS_IN_USE = phrase("all of the account's connections are in use")
    CONNECTION_FAILED = phrase("the connection failed: {error}")
    ODD_ANSWER = phrase("the API's answer is not in its usual form")
    HUGE_ANSWER = phrase("the API's answer is too large")
    SOCKET_NOT_TLS = phrase("the socket's address is not wss://, so keiho does not use it")
    SOCKET_REDIRECTED = phrase("the socket was redirected to an address without TLS")
    SOCKET_CLOSED = phrase("code {status}: {cause}")
    SOCKET_SILENT = phrase("the line fell silent")
    CONNECTION_ENDED = phrase("the connection ended")
    RESTARTING = phrase("the server is restarting")
    CONTRACT_ENDED = phrase("the contract has ended")
    EVICTED = phrase("someone else on the account closed the socket")
    LEASE_LOST = phrase("this replica may have lost the lease")

    # The store
    DISK_FULL = phrase("the disk of the data directory is full")
    MAXMEMORY = phrase("it has reached its maxmemory")
    SENTINEL_PASSWORD = phrase("Sentinel refuses sentinel_password")
    NO_PRIMARY = phrase("no Sentinel names a working primary")

    # The configuration
    RELOAD_BUG = phrase("{error} in keiho itself; its log has the details")
    ROW = phrase("{file}, row {number}")
    ROW_TROUBLE = phrase("{row}: {cause}")
    SITE_TROUBLE = phrase("{row} ({label}): {cause}")
    MORE_ROWS = phrase("and {count} more")
    NO_PLACE = phrase("no place is given")
    PLACE_UNSURE = phrase("{cause}", context="a row's place is in doubt")
    PLACE_UNKNOWN = phrase("{cause}", context="a row's place is not known")
    NEVER_ALERTED = phrase("{cause}", context="no alert can reach a row's place")
    BAD_CELL = phrase("{cause}", context="a row has a value that is wrong")
    NO_GROUP = phrase("{column} is blank, so it is on no route")
    CELLS_CONFLICT = phrase("{column} conflicts with that of {row}, which is used")
    NO_RECEIVER = phrase("{cause}, so {route} gets nothing")

    # The sinks
    REDIRECTED = phrase("HTTP {status}: redirects are not followed; check the route's url")
    APPRISE_FAILED = phrase("Apprise could not deliver; `apprise -vv -b test URL` shows why")
    NTFY_QUOTA = phrase("ntfy's daily quota of messages is spent")
    BROKER_UNREACHABLE = phrase("the broker cannot be reached: {cause}")
    BROKER_LOGIN = phrase("the broker refuses the user name or password")
    BROKER_HUNG_UP = phrase("the broker hung up on an event of {size} bytes")
    NOT_CONNECTED_YET = phrase("not connected yet")
    REDIS_FAILED = phrase("cannot publish to Redis ({error})")
    STDOUT_UNREAD = phrase("nothing is reading standard output")
    STDOUT_FAILED = phrase("cannot write to standard output ({error})")

    # Mail
    LOGIN_REFUSED = phrase("the login was refused ({cause})")
    NO_OAUTH_TOKEN = phrase("cannot get an OAuth token ({cause})")
    NO_TOKEN_IN_ANSWER = phrase("the answer holds none")
    SMTP_ANSWER = phrase("SMTP {status}: {answer}")
    MAIL_NOT_SENT = phrase("the mail was not sent ({error})")
    PUT_OFF = phrase("put off")
    PUT_OFF_FOR = phrase("put off for {addresses}")
    ADDRESS_NOT_ASCII = phrase("the address is not ASCII")
    NO_MAIL = phrase("mail does not reach {to}")
    ALL_ADDRESSES_REFUSED = phrase("every address is refused ({causes})")
