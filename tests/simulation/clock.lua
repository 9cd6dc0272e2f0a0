-- Put in front of every script, so that it sees the virtual clock. The time comes as one more argument.
local redis = redis
do
  local real, now = redis, tonumber(table.remove(ARGV))
  local NEVER = 1e13 -- Added to an expiry, so that the server's own clock never reaches it.

  local function run(call, command, ...)
    if command == 'TIME' then
      return { tostring(math.floor(now / 1000)), tostring(now % 1000 * 1000) }
    elseif command == 'GET' then
      local expiry = real.call('PEXPIRETIME', ...)
      if expiry > 0 and expiry - NEVER <= now then
        return false
      end
    elseif command == 'SET' and (select(3, ...) == 'PX' or select(3, ...) == 'EX') then
      local key, value, unit, span = ...
      local expiry = string.format('%d', NEVER + now + span * (unit == 'EX' and 1000 or 1))
      return call('SET', key, value, 'PXAT', expiry, select(5, ...))
    elseif command == 'XADD' then
      local args = { ... }
      for index, arg in ipairs(args) do
        if arg == '*' then
          args[index] = string.format('%d-*', now)
          local id = real.pcall('XADD', unpack(args))
          if type(id) == 'string' then
            return id
          elseif not id.err:find('equal or smaller') then
            return call('XADD', unpack(args))
          end
          -- The clock has gone back, and ids only rise.
          local info = real.call('XINFO', 'STREAM', args[1])
          for field = 1, #info, 2 do
            if info[field] == 'last-generated-id' then
              args[index] = info[field + 1]:gsub('%d+$', '*')
            end
          end
          return call('XADD', unpack(args))
        end
      end
    elseif command == 'EXPIRE' or command == 'PEXPIRE' or command == 'TTL' or command == 'PTTL' then
      error('clock.lua has yet to learn ' .. command)
    end
    return call(command, ...)
  end

  redis = setmetatable({
    call = function(...) return run(real.call, ...) end,
    pcall = function(...) return run(real.pcall, ...) end,
  }, { __index = real })
end
