using FlowGuard.Detection.State;
using FlowGuard.Flows.Devices;
using FlowGuard.Flows.Live;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Feeds.Folder;

/// <summary>
/// How much of each file has been read. A file is known by its content, so rotation may rename it, compress it or
/// reuse its name, and a file that has grown gives only its new records.
/// </summary>
internal sealed class FileRegistry
{
    // Files that have left the folder are remembered for a while, since one may return compressed.
    private const int MostGone = 1000;
    private const int MostHeaders = 64;

    // No header is this long, so files that agree for so far have the same records.
    private const int BeyondAnyHeader = 64 << 10;

    // These are left out of the checkpoint, so that the next start, perhaps with other settings, tries them again.
    private readonly HashSet<FileStamp> _unreadable = [];

    // The first lines of the logs that were followed last, by path.
    private readonly OrderedDictionary<string, byte[]> _headers = [];
    private readonly Dictionary<FileStamp, Content> _read = [];
    private readonly HashSet<Content> _planned = [];
    private ContentIndex _index = new();
    private List<Content> _contents = [];
    private long _uses;

    public int Count => _read.Count;

    /// <summary>Whether a batch was begun and not finished.</summary>
    public bool HasPlan => _planned.Count > 0;

    public bool HasGivenFlows => _contents.Exists(content => content.Done.Flows > 0);

    public TableHeaders Tables { get; } = new();

    /// <summary>How many flows that batch has.</summary>
    public long Planned => _planned.Sum(content => Math.Max(0, content.Planned.Flows - content.Done.Flows));

    /// <summary>The first lines of the log that was last followed at a path; null where none was.</summary>
    public byte[]? HeaderAt(string path) => _headers.GetValueOrDefault(path);

    public void NoteHeader(string path, byte[] lines)
    {
        Tables.Note(path, lines);
        _headers.Remove(path);
        _headers.Add(path, lines);
        if (_headers.Count > MostHeaders)
            _headers.RemoveAt(0);
    }

    public bool HasRead(FileStamp file) => _read.ContainsKey(file);

    public void NoteUnreadable(FileStamp file) => _unreadable.Add(file);

    /// <summary>Null for an unfinished file that so far is only the beginning of a known one, and may be a copy of it.</summary>
    public Content? Identify(ContentSample file, bool isFinished)
    {
        Content? known = _index.FindWithin(file);
        bool reachesLastMark = known?.Fingerprint.Digests.Length > file.Marks.Count;
        if (!reachesLastMark && _index.FindLonger(file) is { } longer)
        {
            if (!isFinished)
                return null;

            // Lines that are written between copying and truncation may have been read, and are not in the copy.
            if (file.IsCut || (file.CanGrow && (longer.WasFollowed || file.Length >= BeyondAnyHeader)))
                known = longer;
        }

        Fingerprint print = file.ToFingerprint();
        if (known is null)
        {
            _contents.Add(known = new Content { Fingerprint = print });
            _index.Add(known);
        }
        else if (print.End > known.Fingerprint.End)
        {
            _index.Remove(known);
            known.Fingerprint = print;
            _index.Add(known);
        }

        known.WasFollowed |= !isFinished;
        known.LastUse = ++_uses;
        return known;
    }

    /// <summary>Notes how many records of a file will have been taken once the current batch is over.</summary>
    public void Plan(Content content, RecordCount records)
    {
        content.Planned = records;
        if (records.Exceeds(content.Done))
            _planned.Add(content);
        else
            _planned.Remove(content);
    }

    /// <summary>Notes that the batch is over, and that these files have no more to give.</summary>
    public void Complete(IEnumerable<(FileStamp File, Content Content)> finished)
    {
        foreach (Content content in _planned)
            content.Done = RecordCount.Max(content.Done, content.Planned);
        _planned.Clear();
        foreach ((FileStamp file, Content content) in finished)
            _read[file] = content;
    }

    /// <summary>Forgets the files that have left the folder, but not those whose place cannot be looked at for now.</summary>
    public void Forget(HashSet<FileStamp> present, Func<string, bool> isHidden)
    {
        foreach (FileStamp gone in _read.Keys.Where(file => !present.Contains(file) && !isHidden(file.Path)))
        {
            _read.Remove(gone);
            _unreadable.Remove(gone);
        }

        if (_contents.Count <= _read.Count + MostGone)
            return;
        HashSet<Content> forgotten =
            [.. _contents.Except(_read.Values).Except(_planned).OrderBy(content => content.LastUse).SkipLast(MostGone)];
        _contents.RemoveAll(forgotten.Contains);
        foreach (Content content in forgotten)
            _index.Remove(content);
    }

    public void Save(BinaryWriter writer)
    {
        ILookup<Content, FileStamp> files =
            _read.Where(file => !_unreadable.Contains(file.Key)).ToLookup(file => file.Value, file => file.Key);
        _contents.Sort((a, b) => a.LastUse.CompareTo(b.LastUse));
        writer.WriteList(_contents, content =>
        {
            writer.Write((int)Math.Min(content.Fingerprint.End, Fingerprint.FirstMark));
            writer.Write(content.Fingerprint.Digests[0]);
            writer.Write(content.Done.Flows);
            writer.Write(content.Planned.Flows);
            writer.WriteList([.. files[content]], file =>
            {
                writer.Write(file.Path);
                writer.Write(file.Length);
                writer.Write(file.Modified.Ticks);
            });
        });
    }

    public void Load(BinaryReader reader) => _contents = reader.ReadList(() =>
    {
        var content = new Content { Fingerprint = new(reader.ReadInt32(), [reader.ReadUInt64()]), LastUse = ++_uses };
        _index.Add(content);
        content.Done = new(reader.ReadInt64(), 0);
        Plan(content, new(reader.ReadInt64(), 0));
        for (int files = reader.ReadInt32(); files > 0; files--)
            _read[new FileStamp(reader.ReadString(), reader.ReadInt64(), new(reader.ReadInt64(), DateTimeKind.Utc))] = content;
        return content;
    });

    /// <summary>Writes what following logs adds to <see cref="Save"/>.</summary>
    public void SavePositions(BinaryWriter writer)
    {
        writer.WriteList(_contents, content =>
        {
            LogPosition position = content.Sessions is null ? content.Position : default;
            writer.Write7BitEncodedInt64(position.Offset);
            writer.Write7BitEncodedInt64(position.Lines);
            writer.Write7BitEncodedInt64(position.Records.Flows);
            WriteBytes(content.Header);
        });
        writer.WriteList(_headers, header =>
        {
            writer.Write(header.Key);
            WriteBytes(header.Value);
        });

        void WriteBytes(byte[] bytes)
        {
            writer.Write(bytes.Length);
            writer.Write(bytes);
        }
    }

    public void LoadPositions(BinaryReader reader)
    {
        foreach (Content content in _contents.Take(reader.ReadInt32()))
        {
            content.Position =
                new(reader.Read7BitEncodedInt64(), reader.Read7BitEncodedInt64(), new(reader.Read7BitEncodedInt64(), 0));
            content.Header = reader.ReadBytes(reader.ReadInt32());
        }

        for (int left = reader.ReadInt32(); left > 0; left--)
            NoteHeader(reader.ReadString(), reader.ReadBytes(reader.ReadInt32()));
    }

    /// <summary>Writes what name records add to <see cref="Save"/> and <see cref="SavePositions"/>.</summary>
    public void SaveNameCounts(BinaryWriter writer) => writer.WriteList(_contents, content =>
    {
        writer.Write7BitEncodedInt64(content.Done.Names);
        writer.Write7BitEncodedInt64(content.Planned.Names);
        writer.Write7BitEncodedInt64(content.Sessions is null ? content.Position.Records.Names : 0);
    });

    public void LoadNameCounts(BinaryReader reader)
    {
        foreach (Content content in _contents.Take(reader.ReadInt32()))
        {
            content.Done += Names();
            Plan(content, content.Planned + Names());
            content.Position = content.Position with { Records = content.Position.Records + Names() };
        }

        RecordCount Names() => new(0, reader.Read7BitEncodedInt64());
    }

    /// <summary>Writes what <see cref="Save"/> lacks of each fingerprint, which is all beyond the first mark.</summary>
    public void SaveFingerprints(BinaryWriter writer) => writer.WriteList(_contents, content =>
    {
        writer.Write(content.WasFollowed);
        writer.Write7BitEncodedInt64(content.Fingerprint.End);
        writer.WriteList(content.Fingerprint.Digests[1..], writer.Write);
    });

    public void LoadFingerprints(BinaryReader reader)
    {
        _index = new();
        foreach (Content content in _contents.Take(reader.ReadInt32()))
        {
            content.WasFollowed = reader.ReadBoolean();
            long end = reader.Read7BitEncodedInt64();
            content.Fingerprint = new(end, [content.Fingerprint.Digests[0], .. reader.ReadList(reader.ReadUInt64)]);
            _index.Add(content);
        }
    }

    /// <summary>One file, under whatever names.</summary>
    public sealed class Content
    {
        public required Fingerprint Fingerprint { get; set; }

        /// <summary>Whether it was read while it was being written.</summary>
        public bool WasFollowed { get; set; }

        /// <summary>Higher for one that was seen later. A log that is still followed is the last to be forgotten.</summary>
        public long LastUse { get; set; }

        /// <summary>The records, in the file's order, that earlier batches took.</summary>
        public RecordCount Done { get; set; }

        /// <summary>The same, once the current batch is over.</summary>
        public RecordCount Planned { get; set; }

        /// <summary>Where reading goes on in a log that was followed. It is never beyond <see cref="Done"/>.</summary>
        public LogPosition Position { get; set; }

        /// <summary>
        /// What the lines before the position report of sessions; null where they report none. It is large, and is not saved:
        /// without it the log is parsed again from its start, and the records that are done are passed over.
        /// </summary>
        public SessionTable? Sessions { get; set; }

        /// <inheritdoc cref="LogTail.Header"/>
        public byte[] Header { get; set; } = [];

        public HashSet<string> Warnings => field ??= [];

        /// <summary>When it may be read again, after it failed while growing; 0 where it has not.</summary>
        public long RetryAt { get; set; }
    }
}
