using System.Collections.Immutable;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Supervision;

/// <summary>
/// The problems of all inputs, for the log, /readyz, the metrics and the live page. It has a timer of its own, so it does not
/// depend on the threads that it watches.
/// </summary>
internal sealed class InputHealth : IDisposable
{
    private static readonly TimeSpan CheckEvery = TimeSpan.FromMilliseconds(500);

    private readonly ILogger _log;
    private readonly Timer _timer;
    private readonly Lock _checking = new();
    private ImmutableList<InputMonitor> _monitors = [];
    private volatile InputProblem[] _problems = [];

    public InputHealth(ILogger log)
    {
        _log = log;
        _timer = new Timer(_ => Check(), null, CheckEvery, CheckEvery);
    }

    /// <summary>Whether an input may give names alone, as it may where another can give the flows.</summary>
    public bool NamesSuffice { get; set; }

    /// <summary>Failures first.</summary>
    public IReadOnlyList<InputProblem> Problems => _problems;

    /// <summary>The kinds of input that are being read.</summary>
    public IEnumerable<string> Inputs => Volatile.Read(ref _monitors).Select(monitor => monitor.Kind.Name).Distinct();

    /// <summary>A few words for the worst problem; null where there is none.</summary>
    public string? Headline => _problems switch
    {
        [] => null,
        [{ IsFailure: false }, ..] => "Part of the input is lost",
        [{ Fault: InputFault.NotRead }, ..] => "Input is not being read",
        _ => "Input gives no flows",
    };

    /// <summary>Watches an input until the result is disposed.</summary>
    public InputMonitor Watch(InputKind kind, string description)
    {
        var monitor = new InputMonitor(
            kind, description, NamesSuffice, gone => ImmutableInterlocked.Update(ref _monitors, all => all.Remove(gone)));
        ImmutableInterlocked.Update(ref _monitors, all => all.Add(monitor));
        return monitor;
    }

    /// <summary>Brings the problems up to date, and logs those that have begun or ended.</summary>
    public void Check()
    {
        using Lock.Scope turn = _checking.EnterScope();
        long now = WallClock.Now;
        InputProblem[] before = _problems, after =
            [.. Volatile.Read(ref _monitors).SelectMany(monitor => monitor.Check(now)).OrderBy(problem => !problem.IsFailure)];
        foreach (InputProblem problem in after.ExceptBy(before.Select(Key), Key))
            _log.InputLost(problem.Text);
        foreach (InputProblem problem in before.ExceptBy(after.Select(Key), Key))
            _log.InputProblemOver(problem.Subject);
        _problems = after;

        static (string, InputFault) Key(InputProblem problem) => (problem.Subject, problem.Fault);
    }

    public void Dispose() => _timer.Dispose();
}
