#!lua flags=allow-oom
local job, history, offered = unpack(KEYS)
local position, answer, moment, spacing, most = ARGV[1], ARGV[2], ARGV[3], tonumber(ARGV[4]), tonumber(ARGV[5])
local trailing_facts, brief = ARGV[6], ARGV[7]

if not is_running(job) or tonumber(position) < number(job, 'answered') then return end

local function stream_time(text)
  return string.match(text, '"stream_time":([-%d][^,}]*)')
end

-- An entry of the history, with its milliseconds by the server's clock and, if it has them, by the stream's.
local function parsed(entry)
  local seconds = stream_time(entry)
  return {entry = entry, server = tonumber(string.match(entry, '%d+')), stream = seconds and 1000 * seconds}
end

local function gap(earlier, later, clock)
  return earlier[clock] and later[clock] and math.max(later[clock] - earlier[clock], 0) or 0
end

local function are_close(earlier, later)
  return gap(earlier, later, 'server') < spacing and gap(earlier, later, 'stream') < spacing
end

-- The moment that was last gives way, unless there is a pause on either side of it.
local stored_at = now()
local function append(text)
  local new, last = parsed(string.format('%d %s', stored_at, text)), redis.call('LRANGE', history, -2, -1)
  if #last == 2 and are_close(parsed(last[1]), parsed(last[2])) and are_close(parsed(last[2]), new) then
    redis.call('RPOP', history)
  end
  redis.call('RPUSH', history, new.entry)
end

-- Again and again, drops the moment that leaves the smallest hole, as a share of the history's span by each clock.
-- That spreads the rest evenly, and the moments on both sides of a pause are the last to go.
local function thin(wanted)
  local moments, first_timed = redis.call('LRANGE', history, 0, -1), nil
  for i, entry in ipairs(moments) do
    moments[i] = parsed(entry)
    first_timed = first_timed or (moments[i].stream and moments[i])
  end
  local server_span = math.max(gap(moments[1], moments[#moments], 'server'), 1)
  local stream_span = math.max(gap(first_timed or moments[1], moments[#moments], 'stream'), 1)
  local function measure(i)
    local before, after = moments[i - 1], moments[i + 1]
    local is_an_end = not before or not after or moments[i] == first_timed
    moments[i].hole = is_an_end and math.huge
      or gap(before, after, 'server') / server_span + gap(before, after, 'stream') / stream_span
  end

  for i = 1, #moments do measure(i) end
  while #moments > wanted do
    local smallest = 2
    for i = 3, #moments - 1 do
      if moments[i].hole < moments[smallest].hole then smallest = i end
    end
    table.remove(moments, smallest)
    measure(smallest - 1)
    measure(smallest)
  end
  redis.call('DEL', history)
  for _, kept in ipairs(moments) do redis.call('RPUSH', history, kept.entry) end
end

for _, lines in ipairs(redis.call('ZRANGE', offered, '-inf', position, 'BYSCORE')) do
  for line in string.gmatch(lines, '[^\n]+') do
    -- A moment at the very start of its batch may be the answer before this one.
    if line ~= string.match(redis.call('LINDEX', history, -1) or '', ' (.*)') then append(line) end
  end
end
redis.call('ZREMRANGEBYSCORE', offered, '-inf', position)
append(moment)
if redis.call('LLEN', history) > most then thin(math.ceil(0.9 * most)) end

redis.call('HSET', job, 'answered', position, 'answer', answer, 'stream_time', stream_time(moment) or '')
if trailing_facts == '' then redis.call('HDEL', job, 'trailing_facts') else redis.call('HSET', job, 'trailing_facts', trailing_facts) end
if brief == '' then redis.call('HDEL', job, 'brief') else redis.call('HSET', job, 'brief', brief) end
wake('answers')
