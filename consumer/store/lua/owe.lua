#!lua
-- Every route is owed a snapshot, or else those that have missed news and have nothing left to send.
local function has_missed(route)
  local readable, failure = pcall(cjson.decode, redis.call('HGET', key('trouble'), route))
  return readable and failure.missed and redis.call('SISMEMBER', key('busy'), route) == 0
end

for _, route in ipairs(redis.call('HKEYS', key(plan.only_if_missed and 'trouble' or 'routes'))) do
  if not plan.only_if_missed or has_missed(route) then
    redis.call('SADD', key('snapshots'), route)
  end
end
