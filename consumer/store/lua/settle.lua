#!lua flags=allow-oom
-- Saves the outcome of each route's latest step, all of it or none. Returns what is left in each outbox.
-- After the plan comes one record of them all for the history, or nothing.
local seconds = math.floor(now_ms() / 1000)
local released = {}
local left = {}
for index, settlement in ipairs(plan) do
  local route = settlement.route
  for _, entry in ipairs(settlement.entries or {}) do
    if remove(route, entry[1]) then
      released[entry[2]] = (released[entry[2]] or 0) + 1
    end
  end
  for _, entry in ipairs(settlement.dead or {}) do
    make_dead_letter(route, entry[1], entry[2], settlement.reason, settlement.cause)
  end
  if settlement.reached then
    redis.call('HSET', key('sent'), route, seconds)
  end
  if settlement.progress then
    redis.call('HSET', key('progress'), route, settlement.progress)
  end
  if settlement.last_news then
    redis.call('HSET', key('progress'), last_news_field(route), settlement.last_news)
  end
  if settlement.failure == '' then
    redis.call('HDEL', key('trouble'), route)
  elseif settlement.failure and redis.call('HEXISTS', key('routes'), route) == 1 then
    redis.call('HSET', key('trouble'), route, settlement.failure)
  end
  for _, member in ipairs(settlement.snapshots or {}) do
    redis.call('SADD', key('snapshots'), member)
  end
  if settlement.copy_anew then
    redis.call('HDEL', key('progress'), copied_field(route))
  end
  if settlement.damage_told then
    redis.call('HDEL', key('progress'), damaged_field(route))
  end
  left[index] = close_if_empty(route)
  if settlement.hold and settlement.hold.length == left[index] then
    redis.call('ZADD', key('held'), settlement.hold['until'], route)
    let_go(route)
  end
end
for payload_id, count in pairs(released) do
  release(payload_id, count)
end
if ARGV[3] ~= '' then
  remember(ARGV[3])
end
return left
