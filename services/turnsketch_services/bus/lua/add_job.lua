#!lua
local job, meta, readers, recipe_key = unpack(KEYS)
local id, recipe = unpack(ARGV)

if number(meta, 'trimmed') > 0 then return 0 end
redis.call('SET', recipe_key, recipe)
redis.call('HSET', job, 'position', 0)
redis.call('HSET', readers, id, 0)
wake('snapshots')
return 1
