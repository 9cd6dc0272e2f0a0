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
    SNAPSHOT = phrase("the snapshot {id}")

    # JMA's feeds
    OLD_COPY = phrase("{feed}, {span} old")

    # DMDATA.JP
    DMDATA_REFUSES = phrase("DMDATA.JP cannot be used ({cause})")
    SOCKET_DOWN = phrase("DMDATA.JP's socket has been down for {span} ({cause})")
    NO_ANSWER_YET = phrase("no answer yet")
    NO_CONTRACT_FOR = phrase("DMDATA.JP has no contract for {names}")
    NOT_PUSHED = phrase("JMA's feed keeps bringing telegrams that DMDATA.JP did not push")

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
