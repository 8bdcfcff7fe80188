using System.IO.Hashing;
using FlowGuard.Detection.State;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Feeds.Folder;

/// <summary>
/// How much of each file has been read. A file is known by how its content begins, so rotation may rename it, compress it or
/// reuse its name, and a file that has grown gives only its new records.
/// </summary>
internal sealed class FileLedger
{
    // Files that have left the folder are remembered for a while, since one may return compressed.
    private const int MostGone = 1000;
    private const int LongestHead = 16 * 1024;

    // These are left out of the checkpoint, so that the next start, perhaps with other settings, tries them again.
    private readonly HashSet<FileStamp> _unreadable = [];
    private List<Content> _contents = [];
    private Dictionary<FileStamp, Content> _read = [];

    public int Count => _read.Count;

    /// <summary>Whether a batch was begun and not finished.</summary>
    public bool HasPlan => _contents.Exists(content => content.Planned > content.Done);

    public bool HasRead(FileStamp file) => _read.ContainsKey(file);

    public void NoteUnreadable(FileStamp file) => _unreadable.Add(file);

    public Content Identify(string path)
    {
        using Stream source = new InputFile(path).Open();
        using InputStream input = InputStream.Open(source);
        ReadOnlySpan<byte> head = input.Head[..Math.Min(input.Head.Length, LongestHead)];
        ulong digest = XxHash3.HashToUInt64(head);
        Content? known = null;
        foreach (Content content in _contents)
        {
            if (content.HeadLength <= head.Length && content.HeadLength > (known?.HeadLength ?? 0)
                && content.Digest == (content.HeadLength == head.Length
                    ? digest
                    : XxHash3.HashToUInt64(head[..content.HeadLength])))
            {
                known = content;
            }
        }

        if (known is null)
            _contents.Add(known = new Content());
        (known.HeadLength, known.Digest) = (head.Length, digest);
        return known;
    }

    /// <summary>Notes that the batch is over, and that these files have no more to give.</summary>
    public void Complete(IEnumerable<(FileStamp File, Content Content)> finished)
    {
        foreach (Content content in _contents)
            content.Done = Math.Max(content.Done, content.Planned);
        foreach ((FileStamp file, Content content) in finished)
            _read[file] = content;
    }

    public void Forget(List<FileStamp> present)
    {
        _read = present.Where(HasRead).ToDictionary(file => file, file => _read[file]);
        _unreadable.IntersectWith(present);
        if (_contents.Count <= _read.Count + MostGone)
            return;
        HashSet<Content> kept = [.. _read.Values, .. _contents.Except(_read.Values).TakeLast(MostGone)];
        _contents.RemoveAll(content => !kept.Contains(content) && content.Planned <= content.Done);
    }

    public void Save(BinaryWriter writer)
    {
        ILookup<Content, FileStamp> files =
            _read.Where(file => !_unreadable.Contains(file.Key)).ToLookup(file => file.Value, file => file.Key);
        writer.WriteList(_contents, content =>
        {
            writer.Write(content.HeadLength);
            writer.Write(content.Digest);
            writer.Write(content.Done);
            writer.Write(content.Planned);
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
        var content = new Content { HeadLength = reader.ReadInt32(), Digest = reader.ReadUInt64() };
        (content.Done, content.Planned) = (reader.ReadInt64(), reader.ReadInt64());
        for (int files = reader.ReadInt32(); files > 0; files--)
            _read[new FileStamp(reader.ReadString(), reader.ReadInt64(), new(reader.ReadInt64(), DateTimeKind.Utc))] = content;
        return content;
    });

    /// <summary>One file, under whatever names.</summary>
    public sealed class Content
    {
        public int HeadLength { get; set; }

        public ulong Digest { get; set; }

        /// <summary>The records, in the file's order, that earlier batches took.</summary>
        public long Done { get; set; }

        /// <summary>The same, once the current batch is over.</summary>
        public long Planned { get; set; }
    }
}
