#!lua
-- Queues dead letters again. A snapshot follows, so that an old lifting is never the last word.
local count = 0
for _, letter in ipairs(plan.letters) do
  local entry = redis.call('XRANGE', key('dead'), letter.id, letter.id)[1]
  if entry then
    append(letter.route, entry[2][6])
    remember(cjson.encode({ type = 'moved', route = letter.route, outcome = 'waiting', payload = entry[2][6] }))
    redis.call('XDEL', key('dead'), letter.id)
    redis.call('SADD', key('snapshots'), letter.route)
    count = count + 1
  end
end
redis.pcall('PUBLISH', '_' .. key('wake'), '')
return count
