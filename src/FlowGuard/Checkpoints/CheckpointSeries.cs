using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;
using Microsoft.IO;
using ZstdSharp;

namespace FlowGuard.Checkpoints;

/// <summary>
/// One stream's numbered checkpoints. Each overwrites the one before the last, so a damaged one has a fallback.
/// </summary>
internal sealed class CheckpointSeries
{
    // An alert waits for a checkpoint, but a backlog full of alerts spends no more than a tenth of its time on them.
    private const int RestPerCost = 9;
    private const long RestAfterFailure = 5 * EventTime.Second;

    private readonly ICheckpointStore _store;
    private readonly string _stream;
    private readonly long _interval, _damaged;
    private long _number, _endedAt, _rest, _failed, _size;

    // Large arrays are collected seldom, so new ones for each checkpoint would pile up.
    private MemoryStream? _engine, _content;
    private Task<(long Size, long Cost)>? _storing;

    /// <exception cref="InputException">There are checkpoints, and none can be used.</exception>
    public CheckpointSeries(
        ICheckpointStore store, TimeSpan interval, string stream, IEnumerable<StoredCheckpoint> stored, ILogger log)
    {
        _store = store;
        _stream = stream;
        _interval = EventTime.From(interval);
        List<string> damaged = [];
        foreach (StoredCheckpoint slot in stored.Where(slot => slot.Stream == stream))
        {
            ThrowIfNewer(slot);
            if (Decode(slot) is not (long number, Checkpoint checkpoint))
                damaged.Add(slot.Place);
            else if (number > _number)
                (_number, Latest, Place) = (number, checkpoint, slot.Place);
        }

        if (Latest is null && damaged.Count > 0)
            throw new InputException(
                $"{string.Join(" and ", damaged)}: every checkpoint is damaged; restore one, or remove them to learn anew");
        foreach (string place in damaged)
            log.CheckpointDamaged(place, Place);
        _damaged = damaged.Count;
    }

    /// <summary>The newest whole checkpoint that was found, until another is taken.</summary>
    public Checkpoint? Latest { get; private set; }

    public string Place { get; } = "";

    public string Name => _stream;

    public long Written { get; private set; }

    /// <summary>Whether a checkpoint has been begun and not ended.</summary>
    public bool IsStoring => _storing is not null;

    /// <summary>Whether <see cref="End"/> would return at once.</summary>
    public bool CanEnd => _storing is { IsCompleted: true };

    /// <exception cref="InputException">This FlowGuard cannot read the checkpoint.</exception>
    public static void ThrowIfNewer(StoredCheckpoint slot)
    {
        if (StateFile.IsNewer(slot.Content))
            throw new InputException(
                $"{slot.Place}: the checkpoint was saved by a newer FlowGuard; upgrade, or remove it to learn anew");
    }

    /// <summary>Whether a saved file has the layout that <see cref="Store"/> writes, as a model does not.</summary>
    /// <exception cref="InputException">It is neither, or is damaged.</exception>
    public static bool IsCheckpoint(Stream file, string name) => StateFile.Read(file, name, reader =>
    {
        long end = 2 * sizeof(long), length = reader.BaseStream.Length;
        for (int part = 0; part < 2; part++)
        {
            if (end + sizeof(int) > length)
                return false;
            reader.BaseStream.Position = end;
            end += sizeof(int) + (long)reader.ReadUInt32();
        }

        return end == length;
    });

    /// <summary>
    /// An empty stream for the engine of the checkpoint that is being taken. It grows by blocks, since doubling would for a
    /// moment hold three times a large state.
    /// </summary>
    public MemoryStream EngineBuffer() => Emptied(_engine ??= new RecyclableMemoryStreamManager().GetStream());

    public bool IsDue(long now, bool urgent) =>
        _storing is null && now - _endedAt >= (urgent ? _rest : Math.Max(_rest, _interval));

    /// <summary>Takes a checkpoint on this thread, and stores it on another. <see cref="End"/> must follow.</summary>
    public void Begin(Func<Checkpoint> take, Action beforeStoring)
    {
        long started = WallClock.Now, number = _number + 1;
        Checkpoint checkpoint = take();
        Latest = null;
        _storing = Task.Factory.StartNew(
            () =>
            {
                beforeStoring();
                return (Store(number, checkpoint), WallClock.Now - started);
            },
            CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
    }

    /// <summary>Waits until the checkpoint that was begun is stored.</summary>
    /// <exception cref="IOException">It was not.</exception>
    public void End()
    {
        try
        {
            (_size, long cost) = _storing!.GetAwaiter().GetResult();
            _rest = Math.Min(RestPerCost * cost, _interval);
            _number++;
            Written++;
        }
        catch (IOException)
        {
            _rest = RestAfterFailure;
            _failed++;
            throw;
        }
        finally
        {
            _storing = null;
            _endedAt = WallClock.Now;
        }
    }

    public void Read(List<Reading> readings)
    {
        readings.Add(new(ReadingKind.Count, "checkpoints", Written));
        readings.Add(new(ReadingKind.Count, "checkpoints_failed", _failed));
        readings.Add(new(ReadingKind.Count, "checkpoints_damaged", _damaged));
        readings.Add(new(ReadingKind.Table, "checkpoint_bytes", _size));
    }

    private static MemoryStream Emptied(MemoryStream buffer)
    {
        buffer.SetLength(0);
        return buffer;
    }

    private long Store(long number, Checkpoint checkpoint)
    {
        MemoryStream content = Emptied(_content ??= new MemoryStream());
        StateFile.Write(content, writer =>
        {
            writer.Write(number);
            writer.Write(checkpoint.Model);
            WritePart(writer, checkpoint.Stream);
            WritePart(writer, checkpoint.Engine);
        });
        _store.Write(_stream, (int)(number % 2), content.GetBuffer().AsMemory(0, (int)content.Length));
        return content.Length;
    }

    // Higher levels take four times as long or more, and save a few percent.
    private static void WritePart(BinaryWriter writer, MemoryStream part)
    {
        Stream output = writer.BaseStream;
        writer.Write(0);
        long start = output.Position;
        using (var packing = new CompressionStream(output, level: 1, leaveOpen: true))
            part.WriteTo(packing);
        output.Position = start - sizeof(int);
        writer.Write((int)(output.Length - start));
        output.Position = output.Length;
    }

    private static MemoryStream ReadPart(StateReader reader)
    {
        var stored = new MemoryStream(reader.ReadBytes(reader.ReadInt32()));
        if (reader.Version == 1)
            return stored;
        var part = new MemoryStream();
        using var unpacking = new DecompressionStream(stored);
        unpacking.CopyTo(part);
        part.Position = 0;
        return part;
    }

    /// <summary>A checkpoint with its number; null where it is damaged.</summary>
    public static (long, Checkpoint)? Decode(StoredCheckpoint slot)
    {
        try
        {
            return StateFile.Read(new MemoryStream(slot.Content), slot.Place,
                reader => (reader.ReadInt64(), new Checkpoint(reader.ReadUInt64(), ReadPart(reader), ReadPart(reader))));
        }
        catch (Exception e) when (e is InputException or ZstdException)
        {
            return null;
        }
    }
}
