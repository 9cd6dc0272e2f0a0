#!lua flags=allow-oom
-- Moves a mail that an older release put off to the head of its route's outbox. After the plan comes its event.
if redis.call('HDEL', key('deferred'), plan.field) == 0 then
  return
end
redis.call('HSET', key('payloads'), plan.id, ARGV[3])
redis.call('HINCRBY', key('refs'), plan.id, 1)
prepend(plan.route, { plan.id })
-- Joined as text: cjson would turn an empty list into an object.
local others = string.sub(redis.call('HGET', key('progress'), plan.route) or '{}', 2)
local own = '{"' .. plan.id .. '":' .. plan.progress
redis.call('HSET', key('progress'), plan.route, own .. (others == '}' and '' or ',') .. others)
