using System.Buffers;
using System.Text;
using FlowGuard.Flows.Logs.Parsing;
using FlowGuard.Flows.Reading;
using FlowGuard.Flows.Text;
using Parquet;
using Parquet.Schema;
using Field = FlowGuard.Flows.Logs.Field;

namespace FlowGuard.Flows.Columnar;

/// <summary>A Parquet file as tab-separated text under a header. Columns that give no field are not decoded.</summary>
internal sealed class ParquetText : ForwardStream
{
    // A row group is decoded whole. Writers usually end one at a million rows or 128 MB.
    private const int RowLimit = 10_000_000;

    private readonly ReadContext _context;
    private readonly ParquetReader _reader;
    private readonly DataField[] _fields;
    private readonly List<Storage> _storages;
    private readonly bool[] _isNeeded;
    private readonly ArrayBufferWriter<byte> _text = new();
    private ParquetColumn?[] _columns = [];
    private int _taken, _groups;
    private long _rowsLeft;

    public ParquetText(Stream file, ReadContext context)
    {
        _context = context;
        _reader = Guarded(() => ParquetReader.CreateAsync(file).GetAwaiter().GetResult());
        var table = new ColumnTable(context.Options.Columns);
        _storages = Guarded(() => ParquetTypes.Prepare(_reader.Metadata!, FieldOf));
        _fields = Guarded(() => _reader.Schema.GetDataFields());
        if (_fields.Length != _storages.Count)
            throw context.Failure(Place, "the Parquet file has a column of a type that is not read");
        string[] names = Array.ConvertAll(_fields, field => Names.Printable(string.Join('.', field.Path.ToList())));
        _isNeeded = new bool[names.Length];
        for (int i = 0; i < names.Length; i++)
        {
            bool givesField = FieldOf(i, names[i]) is not null;
            _isNeeded[i] = givesField && ParquetColumn.CanRead(_fields[i], _storages[i]);
            if (givesField && !_isNeeded[i])
                context.Warn($"the column '{names[i]}' is left out, because it holds neither text, numbers nor times");
        }

        _text.Write(Encoding.UTF8.GetBytes(string.Join('\t', names) + '\n'));

        Field? FieldOf(int column, string name) =>
            (table.FindPosition(column) ?? table.Find(Names.Key(name))) is { Field: not Field.Mark } role ? role.Field : null;
    }

    private string Place => _groups == 0 ? "its index" : $"row group {_groups}";

    protected override int Fill(Span<byte> buffer)
    {
        if (_taken == _text.WrittenCount)
        {
            _text.ResetWrittenCount();
            _taken = 0;
            int wanted = buffer.Length;
            Guarded(() => WriteRows(wanted));
        }

        int count = Math.Min(buffer.Length, _text.WrittenCount - _taken);
        _text.WrittenSpan.Slice(_taken, count).CopyTo(buffer);
        _taken += count;
        return count;
    }

    private int WriteRows(int bytes)
    {
        while (_text.WrittenCount < bytes && !_context.Cancellation.IsCancellationRequested && (_rowsLeft > 0 || NextGroup()))
        {
            for (int i = 0; i < _columns.Length; i++)
            {
                _columns[i]?.WriteNext(_text);
                _text.Write(i + 1 < _columns.Length ? "\t"u8 : "\n"u8);
            }

            _rowsLeft--;
        }

        return _text.WrittenCount;
    }

    private bool NextGroup()
    {
        while (_rowsLeft <= 0 && _groups < _reader.RowGroupCount && _fields.Length > 0)
        {
            using ParquetRowGroupReader group = _reader.OpenRowGroupReader(_groups++);
            _rowsLeft = group.RowCount;
            if (_rowsLeft > RowLimit)
                throw _context.Failure(Place, $"its {_rowsLeft:N0} rows are over the limit of {RowLimit:N0}");
            _columns = new ParquetColumn?[_fields.Length];
            for (int i = 0; i < _fields.Length && _rowsLeft != 0; i++)
                _columns[i] = _isNeeded[i] ? ParquetColumn.Read(group, _fields[i], _storages[i]) : null;
        }

        return _rowsLeft > 0;
    }

    // The library has no one exception for a damaged file.
    private T Guarded<T>(Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception e) when (e is not InputException)
        {
            throw _context.Failure(
                Place, $"the Parquet file is cut off, damaged or in an encoding that is not read: {Names.Printable(e.Message)}");
        }
    }
}
