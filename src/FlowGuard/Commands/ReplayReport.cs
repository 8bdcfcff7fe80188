using FlowGuard.Detection;
using FlowGuard.Detection.Findings;
using FlowGuard.Report.Page;
using FlowGuard.Report.Recording;
using FlowGuard.Report.Sections;
using FlowGuard.Terminal;

namespace FlowGuard.Commands;

/// <summary>The page that replay --report writes.</summary>
internal sealed class ReplayReport(string path)
{
    private readonly OutputFile _file = new(path, "report");
    private readonly List<string> _warnings = [];
    private Recorder? _recorder;

    public bool UsesStandardOutput => _file.IsStandardOutput;

    /// <summary>Keeps a warning from reading the inputs. The first few say what is wrong.</summary>
    public void Warn(string message)
    {
        const int Most = 20;
        if (_warnings.Count < Most)
            _warnings.Add(message);
    }

    public void Follow(Engine engine)
    {
        _recorder = new Recorder(engine, live: false);
        engine.IncidentChanged += _recorder.Add;
        engine.Noticed += _recorder.Note;
    }

    public void Write(Engine engine, string inputs, long records, long skipped, bool interrupted, string? unjudged)
    {
        List<string> caveats = unjudged is null ? [] : [unjudged];
        if (interrupted)
            caveats.Add("The replay was interrupted, so this covers only part of the input.");
        if (skipped > 0)
            caveats.Add($"{Words.Count(skipped, "bad record")} had to be skipped; see the notices under Data quality.");
        else if (_warnings.Count > 0)
            caveats.Add(_warnings[0]);
        _warnings.ForEach(_recorder!.Note);
        _recorder.ReadBaseline();
        var page = new ReportPage
        {
            Snapshot = _recorder.TakeSnapshot(),
            Views = _recorder.ReadHosts(),
            Source = inputs,
            Readings =
            [
                .. engine.Read(),
                new(ReadingKind.Count, "records", records),
                new(ReadingKind.Count, "records_skipped", skipped),
            ],
            Caveats = caveats,
        };
        _file.Write(output => output.Write(page.Render()));
        if (!UsesStandardOutput)
            Screen.Say($"Wrote {path}");
    }
}
