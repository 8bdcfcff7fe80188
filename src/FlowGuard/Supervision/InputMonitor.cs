using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Text;

namespace FlowGuard.Supervision;

/// <summary>
/// Is told what one input delivers and what of it cannot be read, and works out its problems. Any thread may use it.
/// </summary>
internal sealed class InputMonitor(InputKind kind, string description, bool namesSuffice, Action<InputMonitor> forget)
    : IDisposable
{
    // Anyone can send datagrams from any address. Senders beyond these still count for the input as a whole.
    private const int MostParts = 4096;
    private const int MostListed = 10;

    // A sender that has gone is no longer a problem.
    private const long ForgetAfter = EventTime.Hour;

    private readonly Lock _lock = new();
    private readonly FlowlessRun _whole = new();
    private readonly Dictionary<Part, FlowlessRun> _parts = [];
    private readonly Dictionary<string, (string Cause, long YieldsBefore)> _unread = [];
    private long _yields;

    public InputKind Kind => kind;

    /// <summary>The input gave flows before the service last started.</summary>
    public void NoteEarlierFlows()
    {
        lock (_lock)
            _whole.HasGivenFlows = true;
    }

    public void Note(in InputYield yield)
    {
        lock (_lock)
            NoteWhole(yield);
    }

    /// <summary>Counts for the sender and for the input.</summary>
    public void Note(Address sender, in InputYield yield)
    {
        lock (_lock)
        {
            NoteWhole(yield);
            NotePart(new(sender, null), yield);
        }
    }

    /// <summary>Counts for the input, and for the log if that has given flows. Other files may well hold none.</summary>
    public void NoteLog(string name, in InputYield yield)
    {
        var part = new Part(default, name);
        lock (_lock)
        {
            bool isFlowLog = yield.Records.Flows > 0 || _parts.ContainsKey(part);
            NoteWhole(isFlowLog ? yield : yield with { IsUnreadable = false });
            if (isFlowLog)
                NotePart(part, yield);
        }
    }

    /// <summary>Replaces the list of files and folders that cannot be read, each with a cause that names it.</summary>
    public void SetUnread(IReadOnlyDictionary<string, string> causes)
    {
        lock (_lock)
        {
            foreach (string path in _unread.Keys.Where(path => !causes.ContainsKey(path)).ToArray())
                _unread.Remove(path);
            foreach ((string path, string cause) in causes)
                _unread[path] = (cause, _unread.TryGetValue(path, out var known) ? known.YieldsBefore : _yields);
        }
    }

    public List<InputProblem> Check(long now)
    {
        lock (_lock)
            return [.. Shorten([.. NotRead()]), .. Shorten([.. WithoutFlows(now)])];
    }

    public void Dispose() => forget(this);

    private void NoteWhole(in InputYield yield)
    {
        if (yield.Records.Flows > 0 || (namesSuffice && yield.Records.Names > 0))
        {
            _yields++;
            _whole.End();
        }
        else
        {
            _whole.Add(yield.Records.Names > 0 ? yield with { Cause = "there are names, but no flows" } : yield, WallClock.Now);
        }
    }

    private void NotePart(Part part, in InputYield yield)
    {
        if (!_parts.TryGetValue(part, out FlowlessRun? run))
        {
            if (_parts.Count >= MostParts)
                return;
            _parts[part] = run = new();
        }

        if (yield.Records.IsZero)
            run.Add(yield, WallClock.Now);
        else
            run.End();
    }

    // One that is unread is a failure until something else in the input gives a flow.
    private IEnumerable<InputProblem> NotRead() => _unread.Select(
        part => Problem(part.Key, InputFault.NotRead, part.Value.Cause, isFailure: part.Value.YieldsBefore == _yields));

    private IEnumerable<InputProblem> WithoutFlows(long now)
    {
        bool isFailure = _whole.IsTooLong(kind, now), isExplained = false;
        bool isCrowded = _parts.Count >= MostParts;
        foreach ((Part part, FlowlessRun run) in _parts)
        {
            if (run.Count > 0 ? now - run.LastAt > Math.Max(ForgetAfter, kind.Patience) : isCrowded)
            {
                _parts.Remove(part);
            }
            else if (run.IsTooLong(kind, now))
            {
                isExplained = true;
                yield return NoFlows($"{part.Log ?? part.Sender.ToString()} ({description})", run, isFailure);
            }
        }

        if (isFailure && !isExplained)
            yield return NoFlows(description, _whole, isFailure);
    }

    private InputProblem NoFlows(string subject, FlowlessRun run, bool isFailure) => Problem(
        subject,
        InputFault.NoFlows,
        $"{subject} has delivered {Words.Count(run.Count, kind.Unit)} "
            + $"{(run.HasGivenFlows ? "since its last flow" : "and no flow")}{(run.Cause is null ? "" : $": {run.Cause}")}",
        isFailure);

    private InputProblem Problem(string subject, InputFault fault, string text, bool isFailure) =>
        new(kind.Name, Names.Printable(subject), fault, Names.Printable(text), isFailure);

    private List<InputProblem> Shorten(List<InputProblem> all) => all.Count <= MostListed
        ? all
        : [.. all[..MostListed], Problem($"the rest of {description}", all[0].Fault,
            $"{description} has {all.Count - MostListed:N0} more such problems", all.Exists(problem => problem.IsFailure))];

    private readonly record struct Part(Address Sender, string? Log);
}
