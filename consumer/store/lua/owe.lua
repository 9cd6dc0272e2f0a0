#!lua
-- Every route is owed a snapshot.
for _, route in ipairs(redis.call('HKEYS', key('routes'))) do
  redis.call('SADD', key('snapshots'), route)
end
