#!lua flags=no-writes
-- For each route with an outbox: how many alerts wait to be sent, and how many are held for quiet hours.
if not all_outboxes_declared() then
  return false
end
local LARGEST_NOTICE = 16384
local known = {}

local function is_notice(id)
  if known[id] == nil then
    known[id] = redis.call('HSTRLEN', key('payloads'), id) <= LARGEST_NOTICE
      and string.find(redis.call('HGET', key('payloads'), id) or '', '"type":"keiho.health"', 1, true) ~= nil
  end
  return known[id]
end

local routes = redis.call('SMEMBERS', key('busy'))
local depth = math.ceil(plan.budget / math.max(#routes, 1))
local backlogs = {}
for _, route in ipairs(routes) do
  local length = tonumber(redis.pcall('XLEN', outbox(route))) or 0
  if redis.call('ZSCORE', key('held'), route) then
    -- A notice is never held. Mail that was put off waits for its addresses, not for the morning.
    local _, put_off = string.gsub(redis.call('HGET', key('progress'), route) or '', '"owed":', '')
    backlogs[route] = { held = math.max(length - put_off, 0), waiting = put_off }
  elseif length > 0 then
    for _, entry in ipairs(redis.call('XRANGE', outbox(route), '-', '+', 'COUNT', depth)) do
      length = length - (is_notice(entry[2][2]) and 1 or 0)
    end
    backlogs[route] = { waiting = length }
  end
end
return cjson.encode(backlogs)
