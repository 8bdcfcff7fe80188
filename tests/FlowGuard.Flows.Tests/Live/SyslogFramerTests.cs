using System.Text;
using FlowGuard.Flows.Live;

namespace FlowGuard.Flows.Tests.Live;

public sealed class SyslogFramerTests
{
    [Fact]
    public void Messages_come_out_whole_in_either_framing_however_the_stream_is_cut()
    {
        var random = new Random(1);
        for (int round = 0; round < 200; round++)
        {
            List<string> expected = [];
            var stream = new StringBuilder();
            int tooLong = 0;
            for (int i = random.Next(20); i > 0; i--)
            {
                int length = random.Next(30) == 0 ? SyslogFramer.LongestMessage + random.Next(-2, 3) : random.Next(8, 200);
                bool counted = random.Next(2) == 0;
                string message = (counted ? "<14>a\nb" : random.Next(2) == 0 ? "<14>" : "2025 03").PadRight(length, 'x');
                stream.Append(counted ? $"{length} {message}" : message + (random.Next(2) == 0 ? '\n' : '\0'));
                if (length <= SyslogFramer.LongestMessage)
                    expected.Add(message);
                else
                    tooLong++;
            }

            (List<string> messages, List<string> problems) = Frame(Encoding.ASCII.GetBytes(stream.ToString()), random);
            Assert.Equal(expected, messages);
            Assert.Equal(tooLong, problems.Count);
        }
    }

    [Fact]
    public void Any_bytes_give_messages_within_the_limit()
    {
        var random = new Random(2);
        for (int round = 0; round < 2000; round++)
        {
            byte[] noise = random.GetItems("0129 <\n\r\0x"u8, random.Next(300));
            Assert.All(Frame(noise, random).Messages, message => Assert.InRange(message.Length, 1, noise.Length));
        }
    }

    [Theory]
    [InlineData("<14>last", true, 1, 0)]
    [InlineData("<14>last", false, 0, 1)]
    [InlineData("20 <14>cut", true, 0, 1)]
    public void A_message_that_may_be_cut_off_is_reported_and_not_delivered(string text, bool orderly, int messages, int problems)
    {
        (List<string> Messages, List<string> Problems) found = Frame(Encoding.ASCII.GetBytes(text), new Random(3), orderly);

        Assert.Equal((messages, problems), (found.Messages.Count, found.Problems.Count));
    }

    private static (List<string> Messages, List<string> Problems) Frame(byte[] stream, Random random, bool orderly = true)
    {
        List<string> messages = [], problems = [];
        var framer = new SyslogFramer(message => messages.Add(Encoding.ASCII.GetString(message)), problems.Add);
        for (int at = 0, count; at < stream.Length; at += count)
        {
            count = Math.Min(Math.Min(stream.Length - at, framer.Room.Length), random.Next(1, random.Next(2) == 0 ? 5 : 9000));
            Assert.True(count > 0);
            stream.AsSpan(at, count).CopyTo(framer.Room);
            framer.Advance(count);
        }

        framer.End(orderly);
        return (messages, problems);
    }
}
