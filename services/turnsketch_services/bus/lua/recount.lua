#!lua
-- Makes the bookmark of a producer that cleaned or windowed its input count the rows of that input instead.
-- `upload` may hold the checkpoint for `position`, where that producer's updates end.
local meta, producers, upload, latest, previous = unpack(KEYS)
local producer, changes, changes_digest, rows, digest, position = unpack(ARGV)

local function done(outcome)
  redis.call('UNLINK', upload)
  return outcome
end

if redis.call('EXISTS', meta) == 0 then return done('removed') end
local stored, stored_digest, start, rest =
  string.match(redis.call('HGET', producers, producer) or '', '(%d+) (%d+) (%S+) (.*)')
if start == '-1' and stored == rows and stored_digest == digest then return done('repeated') end
if stored ~= changes or stored_digest ~= changes_digest then return done('overtaken') end
local is_last = redis.call('HGET', meta, 'updates') == position
local has_window = redis.call('HGET', meta, 'window') ~= ''
if has_window and not (is_last and is_windowed_by_producers(meta)) then return done('moved') end

if is_last and redis.call('EXISTS', upload) == 1 then
  -- The checkpoint that this producer started from is kept, for a reader that is further back.
  local author = redis.call('HGET', meta, 'checkpoint_by')
  if author and author ~= producer then
    redis.call('RENAME', latest, previous)
    redis.call('HSET', meta, 'previous_at', redis.call('HGET', meta, 'checkpoint_at'))
  end
  redis.call('RENAME', upload, latest)
  redis.call('PERSIST', latest)
  redis.call('HSET', meta, 'checkpoint_by', producer, 'checkpoint_at', position)
end
if not end_windowed_part(meta) then return done('cut short') end
if is_binary(meta) and not become_set(meta) then return done('unknown') end
redis.call('HSET', producers, producer, table.concat({rows, digest, -1, rest}, ' '))
return done('recounted')
