#!lua flags=allow-oom
-- Queues copies of a route's events for its fallback, each once. After the plan come their bodies.
local copies = plan.copies
if (redis.call('HGET', key('progress'), copied_field(copies.route)) or '0-0') ~= copies.after then
  return
end
if redis.call('EXISTS', outbox(copies.route)) == 1 then
  redis.call('HSET', key('progress'), copied_field(copies.route), copies.up_to)
end
for index, payload_id in ipairs(plan.payloads) do
  redis.call('HSETNX', key('payloads'), payload_id, ARGV[2 + index])
  redis.call('HINCRBY', key('refs'), payload_id, 1)
  append(copies.to, payload_id)
end
if copies.owed ~= '' then
  redis.call('SADD', key('snapshots'), copies.owed)
end
if #plan.payloads > 0 then
  remember(plan.record)
  redis.pcall('PUBLISH', '_' .. key('wake'), plan.wake)
end
