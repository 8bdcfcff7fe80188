using System.Diagnostics;
using FlowGuard.Detection.Findings;
using FlowGuard.Flows;
using FlowGuard.Flows.Inputs;

namespace FlowGuard.Terminal;

/// <summary>
/// Shows how far long work has come, its rate and the time left. Short work shows nothing. Spectre.Console's bar and table
/// would add about 90 ms of processor time to every run.
/// </summary>
internal sealed class ProgressBar : IDisposable
{
    private const int WidestBar = 30;
    private static readonly TimeSpan Delay = TimeSpan.FromMilliseconds(400), Period = TimeSpan.FromMilliseconds(150);

    private readonly Lock _drawing = new();
    private readonly long _started = Stopwatch.GetTimestamp();
    private readonly string _task;
    private readonly Func<ReadProgress> _progress;
    private readonly Timer _timer;
    private bool _ended;

    private ProgressBar(string task, Func<ReadProgress> progress)
    {
        (_task, _progress) = (task, progress);
        _timer = new Timer(_ => Draw(), null, Delay, Period);
    }

    /// <summary>Null where standard error is not a terminal. Another thread asks for the progress.</summary>
    public static ProgressBar? Start(string task, Func<ReadProgress> progress) =>
        Console.IsErrorRedirected ? null : new(task, progress);

    /// <summary>Follows work that takes each of the flows in turn.</summary>
    public static ProgressBar? Start(string task, SortedFlows flows) =>
        Start(task, () => new(flows.Taken, (double)flows.Taken / Math.Max(1, flows.Count)));

    /// <summary>The line, which is narrower than the terminal so that it never wraps.</summary>
    public static string Line(string task, ReadProgress progress, TimeSpan elapsed, int width, bool plain)
    {
        string rate = Words.Count(Math.Round(progress.Flows / elapsed.TotalSeconds), "flow") + "/s";
        string line = $"{task}  {Words.Count(progress.Flows, "flow")}  {rate}";
        if (progress.Fraction is > 0 and var done)
        {
            double estimate = EventTime.From(elapsed) * (1 - done) / done;
            string left = Words.Span((long)Math.Clamp(estimate, EventTime.Second, 99 * EventTime.Day));
            string figures = $"{Math.Floor(100 * done),3}%  {rate,17}  {left,6} left";
            int length = Math.Clamp(width - task.Length - figures.Length - 3, 0, WidestBar), filled = (int)(length * done);
            line = length == 0
                ? $"{task} {Math.Floor(100 * done)}% {left} left"
                : $"{task} {new string(plain ? '#' : '█', filled)}{new string(plain ? '-' : '░', length - filled)} {figures}";
        }

        return line[..Math.Min(line.Length, width - 1)];
    }

    public void Dispose()
    {
        _timer.Dispose();
        lock (_drawing)
        {
            _ended = true;
            Screen.ShowStatus("");
        }
    }

    private void Draw()
    {
        lock (_drawing)
        {
            try
            {
                if (!_ended)
                    Screen.ShowStatus(Line(_task, _progress(), Stopwatch.GetElapsedTime(_started), Screen.Width, Screen.IsPlain));
            }
            catch (IOException)
            {
                // The terminal has gone, and the work can do without it.
                _ended = true;
            }
        }
    }
}
