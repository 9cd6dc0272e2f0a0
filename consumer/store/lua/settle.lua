#!lua flags=allow-oom
-- Takes entries out of outboxes: delivered, or with a reason as dead letters. Returns what is left in each.
local seconds = math.floor(now_ms() / 1000)
local released = {}
local left = {}
for index, settlement in ipairs(plan) do
  local route = settlement.route
  for _, entry in ipairs(settlement.entries) do
    if settlement.reason then
      make_dead_letter(route, entry[1], entry[2], settlement.reason)
    elseif remove(route, entry[1]) then
      released[entry[2]] = (released[entry[2]] or 0) + 1
    end
  end
  if settlement.reached then
    redis.call('HSET', key('sent'), route, seconds)
  end
  if settlement.progress then
    redis.call('HSET', key('progress'), route, settlement.progress)
  end
  if settlement.owe_snapshot then
    redis.call('SADD', key('snapshots'), route)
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
return left
