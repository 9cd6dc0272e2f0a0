#!lua flags=allow-oom
-- A clean stop: the other replicas take over at their next heartbeat.
redis.call('ZREM', key('replicas'), plan.replica)
if redis.call('GET', key('lease')) == plan.replica then
  redis.call('DEL', key('lease'))
  if redis.call('HGET', key('meta'), 'watched_by') == plan.replica then
    watching(plan.replica)
  end
end
