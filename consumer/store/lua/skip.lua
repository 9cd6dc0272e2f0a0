#!lua flags=allow-oom
-- Makes the first entry of an outbox a dead letter, and returns the letter's id. A snapshot follows.
local entry = redis.call('XRANGE', outbox(plan.route), '-', '+', 'COUNT', 1)[1]
if not entry then
  return false
end
local letter_id = make_dead_letter(plan.route, entry[1], entry[2][2], 'skipped by hand', '{"code":"skipped"}')
remember_failed(plan.route, 'skipped', entry[2][2])
close_if_empty(plan.route)
redis.call('ZREM', key('held'), plan.route)
redis.call('SADD', key('snapshots'), plan.route)
redis.pcall('PUBLISH', '_' .. key('wake'), plan.wake)
return letter_id
