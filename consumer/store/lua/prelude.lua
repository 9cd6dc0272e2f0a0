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

-- The field of `progress` with the last entry that has been copied to the route's fallback.
local function copied_field(route)
  return route .. '\ncopied'
end

-- False if an outbox has been opened since the caller listed them.
local function all_outboxes_declared()
  local declared = {}
  for _, name in ipairs(KEYS) do
    declared[name] = true
  end
  for _, route in ipairs(redis.call('SMEMBERS', key('busy'))) do
    if not declared[outbox(route)] then
      return false
    end
  end
  return true
end

-- The server's clock, so that replicas need not agree on the time.
local function now_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

-- Returns the entry's id, and whether the outbox had to be opened for it.
local function append(route, payload_id)
  local stream = outbox(route)
  local opened = redis.call('SADD', key('busy'), route) == 1
  if opened then
    -- It fails if the outbox is there after all.
    opened = not redis.pcall('XGROUP', 'CREATE', stream, GROUP, '0', 'MKSTREAM').err
  else
    redis.call('ZREM', key('held'), route)
  end
  return redis.call('XADD', stream, '*', 'payload', payload_id), opened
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

-- Afterwards any replica may claim the route.
local function let_go(route)
  for _, consumer in ipairs(redis.call('XPENDING', outbox(route), GROUP)[4] or {}) do
    redis.call('XGROUP', 'DELCONSUMER', outbox(route), GROUP, consumer[1])
  end
  redis.call('XGROUP', 'SETID', outbox(route), GROUP, '0')
end

local function close_if_empty(route)
  local length = redis.call('XLEN', outbox(route))
  if length == 0 then
    redis.call('DEL', outbox(route))
    redis.call('SREM', key('busy'), route)
    redis.call('HDEL', key('progress'), route, copied_field(route))
  end
  return length
end

-- The dead letter inherits the entry's reference to the payload. Returns its id.
local function make_dead_letter(route, entry_id, payload_id, reason)
  if remove(route, entry_id) then
    return redis.call('XADD', key('dead'), '*', 'route', route, 'reason', reason, 'payload', payload_id)
  end
end
