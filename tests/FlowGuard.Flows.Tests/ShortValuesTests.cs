using System.Text;
using System.Text.RegularExpressions;
using FlowGuard.Flows.Text;

namespace FlowGuard.Flows.Tests;

public sealed class ShortValuesTests
{
    private const int Cases = 20_000;

    // The neighbours of the digits and of the dot, and bytes that differ from a digit only in their high half.
    private const string Strays = "/:-. 9\0)I\u00B5\u00FF";

    private readonly Random _random = new(1);

    [Fact]
    public void Up_to_eight_digits_are_read_whatever_follows_them()
    {
        for (int i = 0; i < Cases; i++)
        {
            string text = Spoil(_random.GetString("0123456789", _random.Next(11)));
            long? expected = Regex.IsMatch(text, @"\A[0-9]{1,8}\z") ? long.Parse(text) : null;

            Assert.Equal(expected, ShortValues.TryParseDigits(Followed(text), text.Length, out long value) ? value : null);
        }
    }

    [Fact]
    public void Four_octets_of_up_to_three_digits_are_an_address_whatever_follows_them()
    {
        for (int i = 0; i < Cases; i++)
        {
            string text = Spoil(string.Join('.', Enumerable.Range(0, _random.Next(5) == 0 ? _random.Next(6) : 4)
                .Select(_ => _random.Next(1 << _random.Next(10)).ToString($"D{_random.Next(_random.Next(6))}"))));
            uint[] octets =
                Regex.IsMatch(text, @"\A([0-9]{1,3}\.){3}[0-9]{1,3}\z") ? [.. text.Split('.').Select(uint.Parse)] : [];
            uint? expected = octets.Length > 0 && octets.Max() <= 255 ? octets.Aggregate((high, low) => (high << 8) | low) : null;

            Assert.Equal(expected, ShortValues.TryParseV4(Followed(text), text.Length, out uint address) ? address : null);
        }
    }

    [Fact]
    public void A_row_is_plain_unless_a_cell_has_what_could_be_padding_wherever_that_is()
    {
        var cells = new Cells();
        for (int i = 0; i < Cases; i++)
        {
            string[] row =
                [.. Enumerable.Range(0, _random.Next(1, 40)).Select(_ => _random.GetString("(az09~", _random.Next(9)))];
            bool isPadded = _random.Next(2) == 0;
            if (isPadded)
                row[_random.Next(row.Length)] += _random.GetString(" '=\r\u007F\u00A0", 1);
            string line = string.Join('\t', row) + '\n';
            byte[] text = Encoding.Latin1.GetBytes($"\n{line}{new string(' ', 64)}");

            Assert.Equal(1 + line.Length, cells.Split(text, 1, (byte)'\t'));
            Assert.Equal((row.Length, !isPadded), (cells.Count, cells.IsPlain));
            int cell = _random.Next(row.Length);
            Assert.Equal(row[cell], Encoding.Latin1.GetString(text[(cells.Bounds[cell] + 1)..cells.Bounds[cell + 1]]));
        }
    }

    private string Spoil(string text) =>
        _random.Next(3) > 0 ? text : text.Insert(_random.Next(text.Length + 1), _random.GetString(Strays, 1));

    private byte[] Followed(string text) => Encoding.Latin1.GetBytes(text + _random.GetString("0.1,\n", ShortValues.Reach));
}
