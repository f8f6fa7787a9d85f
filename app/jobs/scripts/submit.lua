-- Accepts a plan whole or not at all.
-- ARGV: the plan as JSON, in which a job follows those that it needs and the last is the one
-- asked for; then the quotes of each digest in `plan.days`.
-- Returns a word for the outcome and a value that explains it.

local plan = cjson.decode(ARGV[1])
local asked = plan.jobs[#plan.jobs]

local format = call('GET', FORMAT_KEY)
if format and format ~= FORMAT then return {'format', format} end

-- A result that lacks days which were lost or cancelled stays as it is, under its own id.
if get(asked.id, 'status') == 'succeeded' and get(asked.id, 'retry') then
  return {'incomplete', asked.id}
end

local function must_start(job)
  local status = get(job.id, 'status')
  if not status then return true end
  if is_unfinished(job.id) then return false end
  -- A day that failed for its own quotes would only fail again, so a batch leaves it be.
  return get(job.id, 'retry') or (job == asked and status ~= 'succeeded')
end

-- Every check comes before the first write, because Redis does not roll a script back.
local sent, planned, starts = {}, {}, 0
for index, digest in ipairs(plan.days) do sent[digest] = ARGV[index + 1] end
for _, job in ipairs(plan.jobs) do
  job.start = must_start(job)
  if job.start then
    starts = starts + 1
    for _, need in ipairs(job.needs) do
      if not planned[need] and not get(need, 'status') then return {'removed', need} end
    end
    for _, digest in pairs(job.days) do
      if not sent[digest] and call('EXISTS', key('day', digest)) == 0 then
        return {'removed', digest}
      end
    end
  end
  planned[job.id] = true
end
local depth = call('SCARD', key('unfinished'))
if starts > plan.max_depth then return {'too_many', starts} end
if starts > 0 and depth + starts > plan.max_depth then return {'full', depth} end

local function hold_days(job)
  for _, digest in pairs(job.days) do
    if call('HINCRBY', key('day', digest), 'holders', 1) == 1 then
      call('HSET', key('day', digest), 'quotes', sent[digest])
    end
  end
end

local function start(job)
  local id = job.id
  if get(id, 'status') then
    unlist(id)
    call('HDEL', key('job', id), 'error', 'retry', 'result', 'summary', 'finished_at',
      'succeeded', 'failed', 'cancelled', 'asked')
    call('DEL', key('outcomes', id))
    call('ZREM', key('ended'), id)
  else
    hold_days(job)
  end
  local queue = job.urgent and URGENT or BULK
  set(id, 'kind', job.kind, 'status', 'queued', 'head', job.head, 'inputs', job.inputs,
    'days', cjson.encode(job.days), 'needs', cjson.encode(job.needs), 'total', #job.needs,
    'pending', #job.needs, 'queue', queue, 'timeout', job.timeout, 'attempts', 0,
    'request_id', plan.request_id, 'created_at', now)
  list(id)
  call('SADD', key('unfinished'), id)
  if #job.needs == 0 then enqueue(id, queue) end
  for _, need in ipairs(job.needs) do
    call('SADD', key('users', need), id)
    if not is_unfinished(need) then report(need, id) end
  end
end

local function share(job)
  local id = job.id
  count('cache_hits:' .. job.kind)
  call('ZADD', key('ended'), 'XX', now, id)
  if job.urgent and is_unfinished(id) then
    set(id, 'queue', URGENT)
    if call('ZSCORE', key('queued', BULK), id) then enqueue(id, URGENT) end
  end
end

-- Among jobs of one date, the one asked for last comes first.
local function move_to_front(job)
  unlist(job.id)
  local position = string.format('%s.%012d.%s', job.date, call('INCR', key('sequence')), job.id)
  set(job.id, 'position', position, 'listings', cjson.encode(job.listings))
  list(job.id)
end

call('SET', FORMAT_KEY, FORMAT, 'NX')
for _, job in ipairs(plan.jobs) do
  if job.start then start(job) else share(job) end
  if #job.listings > 0 then move_to_front(job) end
end
set(asked.id, 'asked', 1)
return {'accepted', get(asked.id, 'status')}
