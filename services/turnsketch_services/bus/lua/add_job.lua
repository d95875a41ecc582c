#!lua
local job, meta, readers, recipe_key = unpack(KEYS)
local id, recipe, memory, window, grouped, milliseconds = unpack(ARGV)

if number(meta, 'trimmed') > 0 then return 0 end
redis.call('SET', recipe_key, recipe)
redis.call('HSET', job, 'position', 0, 'memory', memory, 'came_to_set', redis.call('HEXISTS', meta, 'binary_until'))
if window ~= '' then redis.call('HSET', job, 'window', window) end
if grouped == '1' then redis.call('HSET', job, 'grouped', 1) end
-- Its hold on the log expires until the job is listed, in case its caller dies before that.
redis.call('HSET', readers, id, string.format('0 %d', now() + milliseconds))
return 1
