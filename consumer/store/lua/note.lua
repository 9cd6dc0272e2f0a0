#!lua
-- The polling replica's bookkeeping. One that has lost the lease is ignored: what it knows is stale.
local leader = redis.call('GET', key('lease'))
if leader and leader ~= plan.replica then
  return 0
end
for _, url in ipairs(plan.seen) do
  redis.call('ZADD', key('seen'), plan.at, url)
  redis.call('HDEL', key('pending'), url)
end
for _, name in ipairs({ 'pending', 'meta' }) do
  for field, value in pairs(plan[name]) do
    redis.call('HSET', key(name), field, value)
  end
end
return 1
