#!lua flags=allow-oom
-- Moves a stream's clock to a time in nanoseconds. With no time, it gives an idle live stream the server's.
-- A tick replaces any since the last batch, and enters the log with the next batch. So ticks take no room.
local meta = KEYS[1]
local time = ARGV[1]

-- A live producer ticks for itself, and must get there first, since its recording holds only its own ticks.
local IDLE_MILLISECONDS, EVERY_MILLISECONDS = 2000, 700

-- Lua's numbers cannot hold nanoseconds since 1970. Where they seem equal, the last digits decide.
local function is_later(first, second)
  if tonumber(first) ~= tonumber(second) then return tonumber(first) > tonumber(second) end
  return first ~= second and (first > second) == (tonumber(first) > 0)
end

if redis.call('EXISTS', meta) == 0 then return 'removed' end
local by_server = time == ''
if by_server then
  if number(meta, 'live') == 0 or number(meta, 'ended') == 1
    or now() < number(meta, 'written_at') + IDLE_MILLISECONDS
    or now() < number(meta, 'tick_at') + EVERY_MILLISECONDS then
    return 'early'
  end
  time = string.format('%d000000', now())
end
local latest = redis.call('HGET', meta, 'tick')
if latest and not is_later(time, latest) then return 'repeated' end
if not end_windowed_part(meta) then return 'cut short' end

note_write(meta)
redis.call('HINCRBY', meta, 'ticks', 1)
redis.call('HSET', meta, 'tick', time, 'tick_at', now(), 'ended', 0)
if not by_server then redis.call('HSET', meta, 'written_at', now()) end
wake('work')
return 'ticked'
