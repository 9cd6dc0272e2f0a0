#!lua
-- Writes a telegram's whole effect or none of it. The shebang makes a full server refuse it up front.
-- After the plan come the blobs, joined. The plan names them by position, and says where each ends.
local function blob(index)
  return string.sub(ARGV[3], (plan.ends[index - 1] or 0) + 1, plan.ends[index])
end

if plan.fence then
  local version = redis.call('GET', plan.realm .. ':version') or ''
  if version == plan.fence.next then
    return 'committed' -- The reply to the first try was lost.
  end
  local leader = redis.call('GET', key('lease'))
  if version ~= plan.fence.expected or (leader and leader ~= plan.fence.replica) then
    return 'conflict'
  end
end

if plan.verdict then
  local failing = redis.call('HEXISTS', key('health'), plan.verdict.check) == 1 and not plan.verdict.again
  if failing == (plan.verdict.failure ~= nil) then
    return 'duplicate'
  elseif failing then
    redis.call('HDEL', key('health'), plan.verdict.check)
  else
    redis.call('HSET', key('health'), plan.verdict.check, plan.verdict.failure)
  end
end

if plan.mark then
  redis.call('ZADD', key('seen'), plan.mark.at, plan.mark.url)
  redis.call('HDEL', key('pending'), plan.mark.url)
  if redis.call('ZADD', key('seen'), plan.mark.at, plan.mark.digest) == 0 then
    return 'duplicate'
  end
end

if plan.fence then
  redis.call('SET', plan.realm .. ':version', plan.fence.next)
end

local state = plan.realm .. ':state'
for _, name in ipairs(plan.deleted) do
  redis.call('HDEL', state, name)
end
local written = {}
for index, name in ipairs(plan.written) do
  written[#written + 1] = name
  written[#written + 1] = blob(index)
  if #written == 1000 or index == #plan.written then
    redis.call('HSET', state, unpack(written))
    written = {}
  end
end
for name, value in pairs(plan.meta) do
  redis.call('HSET', key('meta'), name, value)
end
for _, route in ipairs(plan.snapshots_sent) do
  redis.call('SREM', key('snapshots'), route)
end
for id, request in pairs(plan.requests or {}) do
  if request == '' then
    redis.call('HDEL', key('requests'), id)
  else
    redis.call('HSET', key('requests'), id, request)
  end
end
for _, field in ipairs(plan.entered or {}) do
  redis.call('HDEL', key('inbox'), field)
end

-- A user without rights to a channel must not stop the script halfway, hence pcall.
for _, event in ipairs(plan.published) do
  local body = blob(event.blob)
  redis.call('XADD', plan.realm .. ':events', 'MAXLEN', '~', plan.max_events, '*', 'event', body)
  redis.pcall('PUBLISH', plan.realm .. '.' .. event.channel, body)
end
for _, parcel in ipairs(plan.queued) do
  redis.call('HSETNX', key('payloads'), parcel.id, blob(parcel.blob))
  redis.call('HINCRBY', key('refs'), parcel.id, #parcel.routes)
  for _, route in ipairs(parcel.routes) do
    append(route, parcel.id)
  end
end
if plan.record then
  remember(blob(plan.record))
end
if #plan.queued > 0 then
  redis.pcall('PUBLISH', '_' .. key('wake'), plan.wake)
end
return 'committed'
