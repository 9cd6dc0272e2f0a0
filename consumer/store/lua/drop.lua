#!lua flags=allow-oom
-- Deletes dead letters: those named, or the oldest beyond a limit. Returns how many.
local entries = {}
if plan.ids then
  for _, id in ipairs(plan.ids) do
    entries[#entries + 1] = redis.call('XRANGE', key('dead'), id, id)[1]
  end
else
  local excess = redis.call('XLEN', key('dead')) - plan.limit
  if excess > 0 then
    entries = redis.call('XRANGE', key('dead'), '-', '+', 'COUNT', excess)
  end
end
for _, entry in ipairs(entries) do
  redis.call('XDEL', key('dead'), entry[1])
  release(entry[2][6], 1)
end
return #entries
