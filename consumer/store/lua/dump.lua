#!lua flags=no-writes
-- Reads the listed keys and every outbox at one moment. Returns {key, type, contents} for each that exists.
if not all_outboxes_declared() then
  return false
end
local READ = {
  string = function(name) return { redis.call('GET', name) } end,
  hash = function(name) return redis.call('HGETALL', name) end,
  set = function(name) return redis.call('SMEMBERS', name) end,
  zset = function(name) return redis.call('ZRANGE', name, 0, -1, 'WITHSCORES') end,
  stream = function(name) return redis.call('XRANGE', name, '-', '+') end,
}
for _, route in ipairs(redis.call('SMEMBERS', key('busy'))) do
  plan[#plan + 1] = outbox(route)
end
local found = {}
for _, name in ipairs(plan) do
  local kind = redis.call('TYPE', name).ok
  if kind ~= 'none' then
    found[#found + 1] = { name, kind, READ[kind](name) }
  end
end
return found
