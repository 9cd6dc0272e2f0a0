#!lua flags=allow-oom
-- Counts a call to a telephone number, if its limit allows one. Returns the milliseconds until it does, or 0.
local now = now_ms()
redis.call('ZREMRANGEBYSCORE', key('calls'), '-inf', now - plan.window)
local calls = redis.call('ZRANGE', key('calls'), 0, -1, 'WITHSCORES')
local times = {}
for index = 1, #calls, 2 do
  -- Its own entry is there already if the reply to an earlier try was lost.
  if string.sub(calls[index], 1, #plan.number) == plan.number and calls[index] ~= plan.call then
    table.insert(times, tonumber(calls[index + 1]))
  end
end
if #times >= plan.most then
  return times[#times - plan.most + 1] + plan.window - now
end
redis.call('ZADD', key('calls'), now, plan.call)
redis.call('PEXPIRE', key('calls'), plan.window)
return 0
