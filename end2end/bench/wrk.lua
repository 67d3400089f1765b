-- Sends requests picked at random from a file of cases, and checks every answer. wrk.py writes the file.
-- A line holds, between tabs: a key, the request with "|" for its line ends, and the texts that the answer must hold.

local cases, by_key, key_pattern, last = {}, {}, nil, nil
local threads = {}

-- Global, so that done() can read them.
right, wrong, example = 0, 0, ""

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  for line in io.lines(args[1]) do
    local key, request, rest = line:match("^([^\t]*)\t([^\t]*)\t(.*)$")
    local case = { request = request:gsub("|", "\r\n"), waiting = 0 }
    for text in rest:gmatch("[^\t]+") do
      table.insert(case, text)
    end
    table.insert(cases, case)
    by_key[key] = case
  end
  math.randomseed(tonumber(args[2]))
  key_pattern = args[3]
end

function request()
  last = cases[math.random(#cases)]
  last.waiting = last.waiting + 1
  return last.request
end

-- wrk does not say which request an answer belongs to. Where that matters, the answer's own key tells.
local function is_right(status, body)
  local case = last
  if key_pattern then
    case = by_key[body:match(key_pattern)]
  end
  if status ~= 200 or not case or case.waiting == 0 then
    return false
  end
  case.waiting = case.waiting - 1
  for _, text in ipairs(case) do
    if not body:find(text, 1, true) then
      return false
    end
  end
  return true
end

function response(status, _, body)
  if is_right(status, body or "") then
    right = right + 1
  else
    wrong, example = wrong + 1, status .. " " .. (body or "")
  end
end

function done(summary, latency)
  local errors, thread = summary.errors, threads[1]
  local failed = thread:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout
  print(("result: %d %d %d %d"):format(thread:get("right"), failed, summary.duration, latency:percentile(50)))
  print(thread:get("example"))
end
