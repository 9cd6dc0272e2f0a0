-- Put in front of every script. keys.py describes the keys.
local prefix = ARGV[1]
local plan = cjson.decode(ARGV[2])
local GROUP = 'couriers'

local function key(name)
  return prefix .. ':' .. name
end

local function outbox(route)
  return prefix .. ':outbox:' .. route
end

-- The server's clock, so that replicas need not agree on the time.
local function now_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function append(route, payload_id)
  if redis.call('SADD', key('busy'), route) == 1 then
    redis.pcall('XGROUP', 'CREATE', outbox(route), GROUP, '0', 'MKSTREAM')
  end
  redis.call('XADD', outbox(route), '*', 'payload', payload_id)
end

local function enqueue(payload_id, body, routes)
  redis.call('HSETNX', key('payloads'), payload_id, body)
  redis.call('HINCRBY', key('refs'), payload_id, #routes)
  for _, route in ipairs(routes) do
    append(route, payload_id)
  end
end

local function release(payload_id, count)
  if redis.call('HINCRBY', key('refs'), payload_id, -count) <= 0 then
    redis.call('HDEL', key('refs'), payload_id)
    redis.call('HDEL', key('payloads'), payload_id)
  end
end

-- False if the entry has gone already, as when a reply was lost and the call repeated.
local function remove(route, entry_id)
  if redis.call('XDEL', outbox(route), entry_id) == 0 then
    return false
  end
  redis.call('XACK', outbox(route), GROUP, entry_id)
  return true
end

local function close_if_empty(route)
  local length = redis.call('XLEN', outbox(route))
  if length == 0 then
    redis.call('DEL', outbox(route))
    redis.call('SREM', key('busy'), route)
  end
  return length
end

-- The dead letter inherits the entry's reference to the payload.
local function bury(route, entry_id, payload_id, reason)
  if remove(route, entry_id) then
    redis.call('XADD', key('dead'), '*', 'route', route, 'reason', reason, 'payload', payload_id)
  end
end

-- The head of a route's outbox. A route belongs to whoever has entries of it pending, so only one replica
-- sends to it at a time, and its order holds.
local function claim(route, replica, count)
  -- Until it is enrolled, it may yet inherit the older events of a renamed route.
  if redis.call('HEXISTS', key('routes'), route) == 0 then
    return nil
  end
  local stream = outbox(route)
  local length = redis.call('XLEN', stream)
  if length == 0 then
    close_if_empty(route)
    return nil
  end
  local pending = redis.call('XPENDING', stream, GROUP)
  local owner = pending[1] > 0 and pending[4][1][1]
  if owner and owner ~= replica then
    if tonumber(redis.call('ZSCORE', key('replicas'), owner) or 0) > now_ms() then
      return nil
    end
    redis.call('XAUTOCLAIM', stream, GROUP, replica, 0, '0', 'COUNT', pending[1], 'JUSTID')
    redis.call('XGROUP', 'DELCONSUMER', stream, GROUP, owner)
  end
  if pending[1] < count then
    redis.call('XREADGROUP', 'GROUP', GROUP, replica, 'COUNT', count - pending[1], 'STREAMS', stream, '>')
  end
  local entries = {}
  for index, entry in ipairs(redis.call('XRANGE', stream, '-', '+', 'COUNT', count)) do
    entries[index] = { entry[1], entry[2][2] }
  end
  return { length, entries, redis.call('HGET', key('trouble'), route) or '' }
end

local function claim_all(routes, replica, count)
  local claims = {}
  for _, route in ipairs(routes) do
    claims[route] = claim(route, replica, count)
  end
  return cjson.encode(claims)
end
