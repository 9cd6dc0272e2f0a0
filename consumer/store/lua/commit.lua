#!lua
-- Writes a telegram's whole effect or none of it. The shebang makes a full server refuse it up front.
-- After the plan come the blobs, which the plan names by position.
local function blob(index)
  return ARGV[3 + index]
end

if plan.fence then
  local version = redis.call('GET', plan.realm .. ':version') or ''
  if version == plan.fence.next then
    return { 'committed' } -- The reply to the first try was lost.
  end
  local leader = redis.call('GET', key('lease'))
  if version ~= plan.fence.expected or (leader and leader ~= plan.fence.replica) then
    return { 'conflict' }
  end
end

if plan.verdict then
  local failing = redis.call('HEXISTS', key('health'), plan.verdict.check) == 1
  if failing == (plan.verdict.failure ~= nil) then
    return { 'duplicate' }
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
    return { 'duplicate' }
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
  written[#written + 1] = blob(index - 1)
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

-- A user without rights to a channel must not stop the script halfway, hence pcall.
for _, event in ipairs(plan.published) do
  redis.call('XADD', plan.realm .. ':events', 'MAXLEN', '~', plan.max_events, '*', 'event', blob(event.blob))
  redis.pcall('PUBLISH', plan.realm .. '.' .. event.channel, blob(event.blob))
end
for _, parcel in ipairs(plan.queued) do
  enqueue(parcel.id, blob(parcel.blob), parcel.routes)
end
if #plan.queued > 0 then
  redis.pcall('PUBLISH', '_' .. key('wake'), plan.sender)
end
return { 'committed', claim_all(plan.claimed, plan.sender, plan.claim_size) }
