#!lua flags=allow-oom
-- Posts an answer, unless the request has moved on since the caller read it, or has an answer waiting.
local request = cjson.decode(redis.call('HGET', key('requests'), plan.id) or '{}')
local has_ended = request.state and request.state ~= 'unanswered'
if not request.id or has_ended or (request.round or 1) ~= plan.round then
  return 0
end
local readable, waiting = pcall(cjson.decode, redis.call('HGET', key('inbox'), plan.id) or '{}')
if readable and waiting.round == plan.round then
  return 0
end
redis.call('HSET', key('inbox'), plan.id, ARGV[3])
remember(ARGV[4])
return 1
