#!lua flags=allow-oom
-- One small write that a full server would refuse. Deliveries must go on, for they are what makes room.
return redis.call(unpack(ARGV, 3))
