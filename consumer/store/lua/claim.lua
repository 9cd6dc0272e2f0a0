#!lua flags=allow-oom
-- Hands a replica the head of each route's outbox. A route belongs to whoever has entries of it pending,
-- so only one replica sends to it at a time, and its order holds.
local now = now_ms()

local function is_alive(replica)
  return tonumber(redis.call('ZSCORE', key('replicas'), replica) or 0) > now
end

local function claim(route, form, count)
  local stream = outbox(route)
  if redis.call('SISMEMBER', key('busy'), route) == 0 then
    return false
  end
  local pending = on_outbox(route, 'XPENDING', stream, GROUP)
  local length = close_if_empty(route)
  if length == 0 then
    return false
  end

  local owner = pending[1] > 0 and pending[4][1][1]
  -- In another form it may lead to another receiver. Unregistered, it may yet inherit a renamed route's events.
  if redis.call('HGET', key('routes'), route) ~= form then
    if owner == plan.replica then
      let_go(route)
    end
    return false
  end
  if owner and owner ~= plan.replica then
    -- Just after the store's clock has stepped ahead, all seem dead.
    if is_alive(owner) or not is_alive(plan.replica) then
      return false
    end
    redis.call('XAUTOCLAIM', stream, GROUP, plan.replica, 0, '0', 'COUNT', pending[1], 'JUSTID')
    redis.call('XGROUP', 'DELCONSUMER', stream, GROUP, owner)
  end
  -- A replica that is alone has nobody to keep away, so no alert need wait for the fsync of this write.
  if pending[1] < count and not plan.alone then
    redis.call('XREADGROUP', 'GROUP', GROUP, plan.replica, 'COUNT', count - pending[1], 'STREAMS', stream, '>')
  end
  redis.call('ZREM', key('held'), route)
  local entries = {}
  for index, entry in ipairs(redis.call('XRANGE', stream, '-', '+', 'COUNT', count)) do
    entries[index] = { entry[1], entry[2][2] }
  end
  local progress, damaged, last_news =
    unpack(redis.call('HMGET', key('progress'), route, damaged_field(route), last_news_field(route)))
  local failure = redis.call('HGET', key('trouble'), route)
  return { length, entries, failure or '', progress or '', damaged ~= false, last_news or '' }
end

local claims = {}
for _, claimant in ipairs(plan.claimants) do
  claims[claimant[1]] = claim(unpack(claimant)) or nil
end
return cjson.encode(claims)
