#!lua flags=allow-oom
-- Changes nothing. It fails where the server refuses scripts such as keiho's, or their keys.
return now_ms()
