using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Naming;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Inputs;

/// <summary>Reads several inputs one after another, delivering flows in the order of the files.</summary>
internal sealed class InputSet(IEnumerable<string> inputs, ReadOptions options, Action<string> warn)
{
    private const int ReportedFiles = 5;
    private readonly List<InputFile> _files = InputFile.Expand(inputs);
    private readonly SessionTable _sessions = new();
    private long _flows, _bytesDone;

    /// <summary>Whether inputs that hold only names are refused.</summary>
    public bool NeedsFlows { get; init; } = true;

    /// <inheritdoc cref="ReadContext.SkipsLongLines"/>
    public bool SkipsLongLines { get; init; }

    /// <summary>Lines to take as standing before each input's own.</summary>
    public byte[] Header { get; init; } = [];

    public long Skipped { get; private set; }

    /// <summary>The bytes of the files, without those of pipes.</summary>
    public long Size => _files.Sum(file => file.Size);

    public InputDescription Description { get; } = new();

    public void Read(Action<ReadOnlySpan<Flow>> deliver, Action<ReadProgress>? progress, CancellationToken cancellation)
    {
        long size = progress is null ? 0 : Size;
        List<string> passedOver = [], onlyNames = [];
        foreach (InputFile file in _files)
        {
            using Stream source = Header.Length > 0 ? new HeadedStream(Header, file.Open(), file.Name) : file.Open();
            var context = new ReadContext(file.Name, options, Deliver, warn)
            {
                Cancellation = cancellation,
                SkipsLongLines = SkipsLongLines,
                Sessions = _sessions,
                Description = Description,
                Written = EventTime.From(source is FileStream { CanSeek: true } stream
                    ? File.GetLastWriteTimeUtc(stream.SafeFileHandle)
                    : DateTimeOffset.UtcNow),
            };
            try
            {
                bool canStall = !source.CanSeek && Header.Length == 0 && cancellation.CanBeCanceled;
                FlowFormats.Read(canStall ? new CancellablePipe(source, cancellation) : source, context);
            }
            catch (Exception e) when (cancellation.IsCancellationRequested && e is NoFlowsException or InputException)
            {
                context.Flush();
            }
            catch (NoFlowsException e)
            {
                // Rotation leaves empty files, and Zeek keeps its other logs beside conn.log.
                string message = $"{file.Name}: {e.Message}";
                if (_files.Count == 1 || (file.Folder is null && !e.IsEmpty))
                    throw new InputException(message, e);
                passedOver.Add(message);
            }

            if (context.OnlyNames is { } advice)
                onlyNames.Add($"{file.Name}: {advice}");
            Skipped += context.Skipped;
            _bytesDone += source.CanSeek ? source.Position : 0;
            if (cancellation.IsCancellationRequested)
                return;

            void Deliver(ReadOnlySpan<Flow> flows)
            {
                deliver(flows);
                _flows += progress is null ? 0 : flows.CountFlows();
                progress?.Invoke(
                    new(_flows, size > 0 && source.CanSeek ? Math.Min(1, (_bytesDone + source.Position) / (double)size) : null));
            }
        }

        if (NeedsFlows && onlyNames.Count > 0 && onlyNames.Count + passedOver.Count == _files.Count)
            throw new InputException(_files.Count == 1 ? onlyNames[0] : NoneHoldsFlows(onlyNames[0]));
        Report(passedOver);
    }

    private string NoneHoldsFlows(string first) => $"none of the {_files.Count} files holds flows. {first}";

    private void Report(List<string> passedOver)
    {
        if (passedOver.Count > 0 && passedOver.Count == _files.Count)
            throw new InputException(NoneHoldsFlows(passedOver[0]));
        foreach (string message in passedOver.Take(ReportedFiles))
            warn($"passed over {message}");
        if (passedOver.Count > ReportedFiles)
            warn($"passed over {passedOver.Count - ReportedFiles:N0} more files that hold no flows");
    }
}
