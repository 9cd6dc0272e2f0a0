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

-- The field of `progress` that is set until the loss of the route's outbox has been reported.
local function damaged_field(route)
  return route .. '\ndamaged'
end

-- The field of `progress` with the time at which the period of the route's `batch` began.
local function last_news_field(route)
  return route .. '\nlast_news'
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

local function jma_ms()
  return string.format('%d', now_ms() + (redis.call('HGET', key('meta'), 'clock_ahead_ms') or 0))
end

-- Adds one of history.py's records to the history's stream. No fault of that may stop an alert, hence pcall.
local function remember(record)
  redis.pcall('XADD', key('history'), 'MAXLEN', '~', 20000, '*', 'at', jma_ms(), 'record', record)
end

local function remember_failed(route, code, payload_id)
  remember(cjson.encode({ type = 'moved', route = route, outcome = 'failed', payload = payload_id, cause = { code = code } }))
end

-- Notes that this replica is watching JMA now. After a break, the history is told how long that was.
local function watching(replica)
  local last = redis.call('HMGET', key('meta'), 'watched_by', 'watched_ms', 'watched_store_ms')
  if last[1] ~= replica or math.abs(now_ms() - last[3]) > 8000 then
    remember('{"type":"resumed","after_ms":' .. (last[2] or 'null') .. '}')
  end
  redis.call('HSET', key('meta'), 'watched_by', replica, 'watched_ms', jma_ms(), 'watched_store_ms', now_ms())
end

-- For an outbox that was deleted or overwritten from outside. That would never pass, and must not stop others.
local function mend(route)
  if redis.call('TYPE', outbox(route)).ok ~= 'stream' then
    redis.call('DEL', outbox(route))
  end
  redis.pcall('XGROUP', 'CREATE', outbox(route), GROUP, '0', 'MKSTREAM')
  redis.call('HSET', key('progress'), damaged_field(route), 1)
  remember_failed(route, 'queue_damaged')
  redis.call('SADD', key('snapshots'), route)
end

-- A command on a route's outbox. Any other error than that damage is about the whole store.
local function on_outbox(route, ...)
  local reply = redis.pcall(...)
  if type(reply) ~= 'table' or not reply.err then
    return reply
  end
  if string.find(reply.err, 'NOGROUP') or string.find(reply.err, 'WRONGTYPE') then
    mend(route)
  end
  return redis.call(...)
end

local function append(route, payload_id)
  if redis.call('SADD', key('busy'), route) == 1 then
    -- It fails if the outbox is there after all.
    redis.pcall('XGROUP', 'CREATE', outbox(route), GROUP, '0', 'MKSTREAM')
  else
    redis.call('ZREM', key('held'), route)
  end
  return on_outbox(route, 'XADD', outbox(route), '*', 'payload', payload_id)
end

-- Queues these payloads ahead of all that waits. Returns their entries' ids.
local function prepend(route, payload_ids)
  local newer = on_outbox(route, 'XRANGE', outbox(route), '-', '+')
  redis.call('DEL', outbox(route))
  redis.call('SREM', key('busy'), route)
  redis.call('ZREM', key('held'), route)
  redis.call('HDEL', key('progress'), copied_field(route))
  local entry_ids = {}
  for index, payload_id in ipairs(payload_ids) do
    entry_ids[index] = append(route, payload_id)
  end
  for _, entry in ipairs(newer) do
    append(route, entry[2][2])
  end
  return entry_ids
end

local function release(payload_id, count)
  if redis.call('HINCRBY', key('refs'), payload_id, -count) <= 0 then
    redis.call('HDEL', key('refs'), payload_id)
    redis.call('HDEL', key('payloads'), payload_id)
  end
end

-- False if the entry has gone already, as when a reply was lost and the call repeated.
local function remove(route, entry_id)
  if on_outbox(route, 'XDEL', outbox(route), entry_id) == 0 then
    return false
  end
  redis.call('XACK', outbox(route), GROUP, entry_id)
  return true
end

-- Afterwards any replica may claim the route.
local function let_go(route)
  for _, consumer in ipairs(on_outbox(route, 'XPENDING', outbox(route), GROUP)[4] or {}) do
    redis.call('XGROUP', 'DELCONSUMER', outbox(route), GROUP, consumer[1])
  end
  redis.call('XGROUP', 'SETID', outbox(route), GROUP, '0')
end

local function close_if_empty(route)
  local length = on_outbox(route, 'XLEN', outbox(route))
  if length == 0 then
    redis.call('DEL', outbox(route))
    redis.call('SREM', key('busy'), route)
    redis.call('HDEL', key('progress'), route, copied_field(route))
  end
  return length
end

-- The dead letter inherits the entry's reference to the payload. Returns its id.
local function make_dead_letter(route, entry_id, payload_id, reason, cause)
  if remove(route, entry_id) then
    return redis.call('XADD', key('dead'), '*', 'route', route, 'reason', reason, 'payload', payload_id, 'cause', cause)
  end
end
